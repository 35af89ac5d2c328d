import subprocess
import sys

PROGRAM = """
import sys
from planning.cli.startup import defer_unused_parts_of_numpy
defer_unused_parts_of_numpy()
import numpy, scipy.sparse
assert "numpy.f2py" not in sys.modules
numpy.testing.assert_equal(1, 1)
assert numpy.testing is sys.modules["numpy.testing"]
"""


def test_deferred_parts_of_numpy_load_when_they_are_used(tmp_path):
    subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, check=True)
