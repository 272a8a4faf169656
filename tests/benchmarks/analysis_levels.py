"""Measures the levels that `analyze` states: at one look, and at the end of a loop by hand."""

import argparse

import numpy as np

import simsel

DELTA = 0.5


class Study:
    """Normal systems, of which the last is best by `gap`. Replication j shares its noise."""

    def __init__(self, stds, gap, correlation, rng):
        self.means = np.append(np.full(len(stds) - 1, gap), 0.0)
        self.stds, self.correlation, self.rng = stds, correlation, rng
        self.common, self.values = np.zeros(0), {row: np.zeros(0) for row in range(len(stds))}

    def add(self, counts):
        for row, count in enumerate(counts):
            start = len(self.values[row])
            missing = max(start + count - len(self.common), 0)
            self.common = np.append(self.common, self.rng.normal(size=missing))
            noise = self.correlation**0.5 * self.common[start : start + count]
            noise = noise + (1 - self.correlation) ** 0.5 * self.rng.normal(size=count)
            self.values[row] = np.append(self.values[row], self.means[row] + self.stds[row] * noise)

    def analyze(self, **options):
        return simsel.analyze(self.values, paired=self.correlation > 0, **options)

    def holds(self, report):
        """Whether the candidates hold the best, and whether all intervals hold their truth."""
        columns = report.to_frame()
        truth = np.append(self.means[:-1], -self.means[0])
        inside = (columns["vs_best_low"] <= truth) & (truth <= columns["vs_best_high"])
        return columns["candidate"].iloc[-1], inside.all()


def one_look(study, counts):
    study.add(counts)
    return study.holds(study.analyze())


def loop(study, counts, most=None):
    """Follows the plan, adding at most `most` replications of a system in a round."""
    for rounds in range(1000):
        study.add(counts)
        report = study.analyze(delta=DELTA)
        counts = np.minimum(report.to_frame()["more"].to_numpy(), most or 10**9)
        if not counts.any():
            is_good = report.best == len(counts) - 1
            return is_good, *study.holds(report), rounds, report.observations
    raise AssertionError("The loop did not end.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--runs", type=int, default=2000)
    runs, rng = parser.parse_args().runs, np.random.default_rng(0)
    np.set_printoptions(suppress=True)
    print(
        "systems, noise | subset, intervals | loop: good, subset, intervals, rounds, replications"
    )
    for size in 2, 10:
        cases = {
            "sd 1": (np.ones(size), 0, np.full(size, 10)),
            "sd 1, 3 each": (np.ones(size), 0, np.full(size, 3)),
            "sd 1 to 3, 5 to 20 each": (np.linspace(1, 3, size), 0, np.linspace(20, 5, size)),
            "sd 2, paired, 5 to 20 each": (np.full(size, 2), 0.5, np.linspace(5, 20, size)),
        }
        for name, (stds, correlation, counts) in cases.items():
            counts = counts.astype(int)
            looks = [one_look(Study(stds, 1e-9, correlation, rng), counts) for _ in range(runs)]
            loops = [loop(Study(stds, DELTA, correlation, rng), counts) for _ in range(runs)]
            print(size, name, np.mean(looks, 0).round(3), np.mean(loops, 0).round(3), flush=True)
    stds, counts = np.full(2, 2), np.full(2, 10)
    loops = [loop(Study(stds, 1e-9, 0, rng), counts) for _ in range(runs)]
    print("2 tied, sd 2: subset and intervals after the loop", np.mean(loops, 0)[1:3].round(3))
    loops = [loop(Study(stds, DELTA, 0, rng), counts, most=10) for _ in range(runs)]
    print("2 sd 2, only 10 more in a round", np.mean(loops, 0).round(3))
