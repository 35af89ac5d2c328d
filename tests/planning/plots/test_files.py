import subprocess
import sys

import pytest

import planning
import problems
from pictures import new_axes
from planning import plots


@pytest.mark.parametrize(("suffix", "magic"), [("PNG", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
def test_the_same_figure_gives_the_same_bytes(suffix, magic, tmp_path):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        plots.save_figure(plots.maze_belief(problems.cheese(), ax=new_axes()).figure, path)
    assert magic in paths[0].read_bytes()[:300]
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_a_failure_leaves_the_old_file(tmp_path):
    path, ax = tmp_path / "old.png", new_axes()
    path.write_text("old")
    ax.set_title(r"$\nonsense$")
    with pytest.raises(ValueError, match="nonsense"):
        plots.save_figure(ax.figure, path)
    with pytest.raises(planning.PomdpError, match=r"must end in \.png"):
        plots.save_figure(ax.figure, tmp_path / "new.bmp")
    with pytest.raises(planning.PomdpError, match="expected a Figure"):
        plots.save_figure(ax, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_matplotlib_is_imported_on_first_use(tmp_path):
    code = (
        "import sys, planning; planning.plots; assert 'matplotlib' not in sys.modules;"
        "planning.plots.save_figure; assert 'matplotlib' in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path)
