"""``python -m benchmarks [NAME ...]`` runs those benchmarks, or all of them, on a machine that is otherwise idle."""

import importlib
import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

from quakesweep.engine.execution.worker import keep_freed_memory

keep_freed_memory()  # as a worker does

for name in sys.argv[1:] or sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
):
    print(name, flush=True)
    for result in importlib.import_module(f"benchmarks.bench_{name}").measure():
        bound = "at least" if result.higher_is_better else "at most"
        verdict = (
            "" if result.target is None else f"  [{'met' if result.met else 'MISSED'}: {bound} {result.target:,g}]"
        )
        value = f"{result.value:,.0f}" if result.value >= 100 else f"{result.value:.3g}"
        print(f"  {result.work}: {value} {result.unit}{verdict}", flush=True)
        if result.detail:
            print(f"      {result.detail}", flush=True)
