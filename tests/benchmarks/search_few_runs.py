"""AutoSearch beside Optuna's TPE and GPSampler, with few runs, at two levels of noise.

A cell is the share of the centre's gap that is left, as in search_rivals.py. The rivals need
`pip install optuna torch==2.13.0`. Each makes one study, whose best trial is read at each budget.
"""

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from search_costly import COSTLY
from search_rivals import SETS, ours, suggest

SAMPLERS = "TPESampler", "GPSampler"


def quieter(problem, share):
    def simulate(x, rng):
        mean = problem.mean(x)
        return mean + share * (problem.simulate(x, rng) - mean)

    return replace(problem, simulate=simulate)


def rival_gaps(sampler, problem, budgets, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rng = np.random.default_rng(seed)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed))
    gaps = []
    for budget in budgets:
        more = budget - len(study.trials)
        study.optimize(lambda trial: problem.simulate(suggest(trial, problem), rng), more)
        gaps.append(problem.gap(list(study.best_params.values())))
    return gaps


def gaps_of(method, problem, noise, budgets, seed, cache):
    """The rivals are slow and do not change, so their results may be kept in a folder."""
    problem = quieter(problem, noise)
    if method == "AutoSearch":
        return [problem.gap(ours(problem, budget, seed, crn=False)) for budget in budgets]
    file = cache and cache / f"{method}-{problem.name}-{noise}-{budgets}-{seed}.json"
    if file and file.exists():
        return json.loads(file.read_text())
    gaps = rival_gaps(method, problem, budgets, seed)
    if file:
        file.write_text(json.dumps(gaps))
    return gaps


def contest(problems, methods, budgets, n_seeds, cache):
    rows = []
    for seed in range(n_seeds):
        for method in methods:
            for problem in problems:
                for noise in 0.1, 1.0:
                    gaps = gaps_of(method, problem, noise, budgets, seed, cache)
                    for budget, gap in zip(budgets, gaps, strict=True):
                        rows.append((noise, budget, problem.name, method, max(gap, 0.001)))
    runs = pd.DataFrame(rows, columns=["noise", "budget", "problem", "method", "gap"])
    medians = runs.pivot_table("gap", ["noise", "budget", "problem"], "method", "median")
    if set(SAMPLERS) <= set(methods):
        medians["better rival"] = medians[list(SAMPLERS)].min(axis=1)
    print(medians.round(4).to_string())
    print(np.exp(np.log(medians).groupby(["noise", "budget"]).mean()).round(4).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", nargs="?", default="costly", choices=["costly", *SETS])
    parser.add_argument("--methods", nargs="+", default=["AutoSearch", *SAMPLERS])
    parser.add_argument("--budgets", nargs="+", type=int, default=[20, 60, 120])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--cache", type=Path, help="a folder for the rivals' results")
    options = parser.parse_args()
    started = time.process_time()
    chosen = SETS.get(options.set, COSTLY)
    contest(chosen, options.methods, options.budgets, options.seeds, options.cache)
    print(f"{time.process_time() - started:.0f} s")
