"""The defaults' levels and costs on the outputs of simulators. Name the parts to run.

`audit` ends with status 1 if a level fails, or if a study takes over 20 times the median.
"""

import argparse
import sys

import numpy as np
import pandas as pd

import simsel
from simsel.agents import AutoDecide, AutoSelect
from simsel.agents.questions.precision import Estimate
from simsel.studies.audit_cases import MEANS, all_cases
from simsel.studies.audit_models import MODELS

DELTA = 0.2
LONGEST = 20


def audit(runs, n_jobs):
    agents = {"select": AutoSelect(DELTA), "questions": AutoDecide(DELTA), "estimate": Estimate()}
    result = simsel.audit(agents, n_systems=[2, 4], runs=runs, n_jobs=n_jobs)
    print(result)
    rows = result.to_frame()
    rows["model"] = rows.outputs.str.removesuffix(", crn")
    lowest = rows[rows.model.isin(MODELS)].pivot_table("held", "model", ["agent", "means"], "min")
    print(lowest.loc[list(MODELS)].round(3).to_string())
    print(f"The longest study took {rows.longest.max():.1f} times its case's median.")
    if not result.passed or rows.longest.max() > LONGEST:
        sys.exit(1)


def decide(runs, n_jobs):
    """AutoDecide's replications over AutoSelect's, when it is asked only for the best."""
    rows = []
    for case in all_cases([2, 10, 100], DELTA, DELTA):
        if case.means not in MEANS or not case.outputs.startswith("normal"):
            continue
        env = case.make()
        seeds = range(max(runs // case.n_systems // 2, 2))
        ours, usual = (
            sum(kind(DELTA).fit(env, seed=seed).observations_ for seed in seeds)
            for kind in (AutoDecide, AutoSelect)
        )
        rows.append({"systems": case.n_systems, "noise": case.outputs, "log": np.log(ours / usual)})
    table = pd.DataFrame(rows).pivot_table("log", "systems", "noise", margins=True)
    print(np.exp(table).round(2))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="+", choices=["audit", "decide"])
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--n-jobs", type=int, default=-1)
    given = parser.parse_args()
    for part in given.parts:
        globals()[part](given.runs, given.n_jobs)
