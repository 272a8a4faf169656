"""What a cheap model and a large `simsel tell` cost, against an earlier release.

    mkdir old && git archive 0615d07 | tar -x -C old
    python tests/benchmarks/against_release.py old

Each side runs in processes of its own, in turns, and the least processor time of each is taken.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

SELECT = """
import time, simsel
def model(plan, rng):
    return {{"wait": rng.normal(plan.staff / 10), "cost": 3.0 * plan.rooms, "late": rng.random()}}
plans, costs = simsel.grid(staff=range(5), rooms=[1, 2]), []
for seed in range(8):
    started = time.process_time()
    report = simsel.select(model, plans, objective="wait", seed=seed, {stop})
    costs.append((time.process_time() - started) / report.observations)
print(min(costs))
"""
STOPS = "budget=20_000", "agent=simsel.agents.Rinott(0.1)", "agent=simsel.agents.KN(0.1)"


def run(tree, folder, *words):
    """What it printed, its processor seconds, and its greatest memory in MB."""
    variables = os.environ | {"PYTHONPATH": str(tree)}
    with tempfile.TemporaryFile() as printed:
        quiet = {"stdout": printed, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen([sys.executable, *words], cwd=folder, env=variables, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, words
        printed.seek(0)
        return printed.read(), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def select(tree, stop):
    with tempfile.TemporaryDirectory() as folder:
        return float(run(tree, folder, "-c", SELECT.format(stop=stop))[0])


def tell(tree):
    """Ten results for each of 10,000 systems."""
    with tempfile.TemporaryDirectory() as folder:
        study = "--grid", "a=1..100", "--grid", "b=1..100", "--objective", "wait", "--delta", "1"
        run(tree, folder, "-m", "simsel", "ask", "s.jsonl", *study, "--seed", "1", "-o", "runs.csv")
        runs = pd.read_csv(Path(folder, "runs.csv"))
        runs["wait"] = np.random.default_rng(0).normal(runs.a + runs.b)
        runs.to_csv(Path(folder, "runs.csv"), index=False)
        return len(runs), *run(tree, folder, "-m", "simsel", "tell", "s.jsonl", "runs.csv")[1:]


if __name__ == "__main__":
    trees = Path(__file__).parents[2], Path(sys.argv[1]).absolute()
    for stop in STOPS:
        now, then = np.min([[select(tree, stop) for tree in trees] for _ in range(2)], axis=0)
        print(f"select with {stop}: {now / then:.2f} ({now * 1e6:.1f} against {then * 1e6:.1f} µs)")
    now, then = np.min([[tell(tree) for tree in trees] for _ in range(2)], axis=0)
    print(
        f"tell of {now[0]:,.0f} results: {now[1] / then[1]:.2f} "
        f"({now[1]:.1f} s and {now[2]:.0f} MB, against {then[1]:.1f} s and {then[2]:.0f} MB)"
    )
