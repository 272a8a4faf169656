"""AutoSearch beside Optuna and pycma, on problems whose optima are known.

A cell is the share of the centre's gap that is left at the recommended point: the median over the
seeds, and at least 0.001. The score is their geometric mean. The rivals need
`pip install optuna cma`.
"""

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from search_problems import ROUGH, SMOOTH, unshared
from search_unseen import UNSEEN

import simsel

SETS = {"smooth": SMOOTH, "rough": ROUGH, "unseen": UNSEEN}
TRIALS = 300


def search(problem, **keywords):
    variables = {}
    for place, (kind, (low, high)) in enumerate(zip(problem.kinds, problem.bounds, strict=True)):
        reals = float(low), float(high)
        forms = {"f": reals, "l": (*reals, "log"), "i": (low, high)}
        variables[f"x{place}"] = forms.get(kind) or list(range(low, high + 1))

    def simulate(x, rng):
        return problem.simulate(np.array(list(x.values()), float), rng)

    return simsel.select(simulate, simsel.space(**variables), **keywords)


def ours(problem, budget, seed, crn=True):
    return list(search(problem, budget=budget, seed=seed, crn=crn).system.values())


def apart(problem, budget, seed):
    """With real variables `crn=False` changes little, so here no two points can share noise."""
    blind = replace(problem, simulate=lambda x, rng: problem.simulate(x, unshared(x, rng)))
    return ours(blind, budget, seed, crn=False)


def suggest(trial, problem):
    """The point of one of Optuna's trials."""
    x = []
    for place, (kind, (low, high)) in enumerate(zip(problem.kinds, problem.bounds, strict=True)):
        if kind == "c":
            x.append(trial.suggest_categorical(str(place), range(low, high + 1)))
        elif kind == "i":
            x.append(trial.suggest_int(str(place), low, high))
        else:
            x.append(trial.suggest_float(str(place), low, high, log=kind == "l"))
    return np.array(x, float)


def tpe(problem, budget, seed):
    """300 trials, each the mean of as many replications as the budget allows."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rng = np.random.default_rng(seed)

    def objective(trial):
        x = suggest(trial, problem)
        return np.mean([problem.simulate(x, rng) for _ in range(budget // TRIALS)])

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, TRIALS)
    return list(study.best_params.values())


def pycma(problem, budget, seed):
    """Each generation shares its random numbers, and the answer is the distribution's mean.

    At 3,000 a point's value is the mean of 3 replications and the population is doubled, so that
    the run does not settle early on noise.
    """
    import cma

    is_log, is_whole = (np.isin(list(problem.kinds), list(kinds)) for kinds in ("l", "ic"))
    ends = np.array(problem.bounds, float).T
    low, high = np.where(
        is_log, np.log(np.where(is_log, ends, 1)), ends + np.outer([-0.499, 0.499], is_whole)
    )

    def point(unit):
        x = low + np.clip(unit, 0, 1) * (high - low)
        return np.where(is_whole, np.rint(x), np.where(is_log, np.exp(x * is_log), x))

    each, growth = (1, 1) if budget <= TRIALS else (3, 2)
    options = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9, "popsize_factor": growth}
    strategy = cma.CMAEvolutionStrategy(np.full(len(low), 0.5), 0.25, options)
    for generation in range(budget // (each * strategy.popsize)):
        units, streams = strategy.ask(), [[seed, generation, n] for n in range(each)]
        values = [
            sum(problem.simulate(point(unit), np.random.default_rng(s)) for s in streams)
            for unit in units
        ]
        strategy.tell(units, values)
    return point(strategy.result.xfavorite)


METHODS = {
    "AutoSearch": ours,
    "no-crn": lambda *arguments: ours(*arguments, crn=False),
    "independent": apart,
    "Optuna": tpe,
    "pycma": pycma,
}


def gaps(method, problem, budget, seeds, cache):
    """The rivals are slow and do not change, so their results may be kept in a folder."""
    file = cache and cache / f"{method}-{problem.name}-{budget}-{seeds.start}-{seeds.stop}.json"
    if file and file.exists():
        return json.loads(file.read_text())
    found = [problem.gap(METHODS[method](problem, budget, seed)) for seed in seeds]
    if file and method in ("Optuna", "pycma"):
        file.write_text(json.dumps(found))
    return found


def contest(problems, methods, budget, seeds, cache):
    runs = {m: [gaps(m, problem, budget, seeds, cache) for problem in problems] for m in methods}
    medians = {method: np.median(each, axis=1).clip(0.001) for method, each in runs.items()}
    table = pd.DataFrame(medians, [problem.name for problem in problems])
    if {"Optuna", "pycma"} <= set(methods):
        table["better rival"] = table[["Optuna", "pycma"]].min(axis=1)
    table.loc["score"] = np.exp(np.log(table).mean())
    print(table.T.to_string(float_format="{:.4f}".format))
    worse = {method: int(np.sum(np.array(each) > 1)) for method, each in runs.items()}
    print(f"Worse than the centre, of {len(problems) * len(seeds)} runs: {worse}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(SETS))
    parser.add_argument("--methods", nargs="+", default=list(METHODS), choices=METHODS)
    parser.add_argument("--budgets", nargs="+", type=int, default=[300, 3000])
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--cache", type=Path, help="a folder for the rivals' results")
    options = parser.parse_args()
    chosen = range(options.first_seed, options.first_seed + options.seeds)
    for name in options.sets:
        for spent in options.budgets:
            started = time.process_time()
            print(f"\n{name}, budget {spent}")
            contest(SETS[name], options.methods, spent, chosen, options.cache)
            print(f"{time.process_time() - started:.0f} s")
