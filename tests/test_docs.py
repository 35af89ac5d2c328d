"""The README and the manual: their examples run, their links hold, their tables are complete."""

import re
from pathlib import Path

import pytest

import planning
import pomdp_solvers
import problems
import ssat_backend
from planning.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), flags=re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {"__name__": "__main__"}
    for number, code in enumerate(examples(page), start=1):
        exec(compile(code, f"{page.name}, example {number}", "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def missing_from(page, names):
    text = (ROOT / page).read_text()
    return [name for name in names if not re.search(rf"[`/]{re.escape(name)}\b", text)]


def test_the_readme_lists_every_page():
    assert missing_from("README.md", [page.name for page in PAGES[1:]]) == []


def test_every_solver_is_described():
    assert missing_from("docs/solvers.md", planning.SOLVERS) == []


def test_every_command_is_described():
    assert missing_from("docs/cli.md", [command.name for command in app.registered_commands]) == []


@pytest.mark.parametrize("package", [planning, problems, pomdp_solvers, ssat_backend])
def test_every_public_name_exists_and_is_described(package):
    assert all(getattr(package, name) is not None for name in package.__all__)
    assert missing_from("docs/api.md", package.__all__) == []
