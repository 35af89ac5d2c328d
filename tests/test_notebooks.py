"""The course: every notebook runs, and its exercises accept the right answers and no others."""

import ast
import importlib
import json
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from course_answers import answers_to

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
PACKAGES = ("planning", "problems", "pomdp_solvers", "ssat_backend")
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def assert_presentable(notebook):
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"] == []
    assert sum("image/png" in output.get("data", ()) for output in outputs) >= 2
    texts = [o.get("text") or o.get("data", {}).get("text/plain", "") for o in outputs]
    assert not re.search(r"(?<![\w/])/\w+/\w+| at 0x", "\n".join(texts))


def test_the_readme_lists_the_nine_notebooks():
    linked = re.findall(r"\]\(([^)]+\.ipynb)\)", (FOLDER / "README.md").read_text())
    assert linked == [path.name for path in NOTEBOOKS]
    assert len(linked) == 9


@each_notebook
def test_it_runs_and_checks_answers(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    exercises = [cell for cell in notebook.cells if "exercise" in cell.metadata.get("tags", ())]
    attempts = [
        nbformat.v4.new_code_cell(cell.source.replace("None", repr(attempt)))
        for cell, answer in zip(exercises, answers_to(path.stem), strict=True)
        for attempt in (answer, 1.02 * answer)
    ]
    notebook.cells += attempts

    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

    def replies(cells):
        return ["".join(output.text for output in cell.outputs).strip() for cell in cells]

    assert replies(exercises) == ["Not attempted yet."] * 3
    assert replies(attempts) == ["Correct.", "Not right yet."] * 3
    assert_presentable(notebook)
    assert list(tmp_path.iterdir()) == []


@each_notebook
def test_it_is_stored_with_its_outputs(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert_presentable(notebook)
    assert len(json.dumps(notebook)) < 200_000


@each_notebook
def test_it_uses_only_public_names(path):
    source = "\n".join(cell.source for cell in code_cells(nbformat.read(path, as_version=4)))
    modules = {name: name for name in PACKAGES} | {
        "ssat": "ssat_backend",
        "plots": "planning.plots",
    }
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names=names):
                assert not any(n.name.startswith(PACKAGES) and "." in n.name for n in names)
            case ast.ImportFrom(module=module, names=names) if module.startswith(PACKAGES):
                assert (module, [name.name for name in names]) == ("planning", ["plots"])
            case ast.Attribute(value=ast.Name(id=owner), attr=name) if owner in modules:
                assert name in importlib.import_module(modules[owner]).__all__
            case ast.Attribute(attr=name):
                assert not name.startswith("_")


@pytest.mark.parametrize(
    ("number", "heading"), [(1, "discount"), (1, "status"), (5, "policy value")]
)
def test_models_results_and_comparisons_show_as_tables(number, heading):
    cells = code_cells(nbformat.read(NOTEBOOKS[number - 1], as_version=4))
    shown = [o.get("data", {}).get("text/html", "") for cell in cells for o in cell.outputs]
    assert any(html.startswith("<table") and f">{heading}</th>" in html for html in shown)
