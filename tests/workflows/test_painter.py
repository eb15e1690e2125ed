"""The process that draws the plots, in a script of its own: it starts only where there is one thread."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import os, psutil
from quakesweep.workflows.report.page import Figure
from quakesweep.workflows.report.painter import paint_here, painter

def title(text):
    return Figure("name", "", lambda ax: ax.set_title(text()))

me = os.getpid()
with painter() as paint:
    {check}
assert not psutil.Process().children()
"""


@pytest.mark.skipif(sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="plots are drawn in place")
@pytest.mark.parametrize(
    "check",
    [
        "assert paint([title(lambda: os.getpid() == me), title(int)]) == paint_here([title(bool), title(int)])",
        'assert b">here<" in paint([title(lambda: "here" if os.getpid() == me else os._exit(1))])[0]',
    ],
    ids=["the same plots, drawn elsewhere", "drawn here if it dies"],
)
def test_the_painter(check):
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", SCRIPT.format(check=check)], capture_output=True, text=True, env=env)
    assert (done.returncode, done.stderr) == (0, "")
