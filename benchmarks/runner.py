"""The runner's own cost."""

import sys

from benchmarks.measure import command, report
from tests.support import ROOT


def bench_start():
    ours = command("run", ROOT / "configs/fig1.yaml", "--no-plot", "--fresh", times=5)
    peer = command("-c", "import numba, pandas", times=5, program=[sys.executable])
    report(
        "runner: Figure 1's table / import numba, pandas",
        ours / peer,
        at_most=3,
        detail=f"{ours:.2f} s",
    )
