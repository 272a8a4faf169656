"""How far a run has to go, roughly. It is only shown, and decides nothing."""

import math
import time

import numpy as np

from simsel.core.method.run import Run
from simsel.display.progress import ProgressEstimate


def estimate_progress(run: Run) -> ProgressEstimate:
    """With `delta`, as if each rival needed the usual count to be told from the leader."""
    delta = run.parameters.get("delta")
    seconds = run.deadline - time.time()
    if not (isinstance(delta, int | float) and delta > 0 and run.space.listed):
        return ProgressEstimate(None, run.left, seconds)
    # Copies, since this is called from another thread than the one that books.
    counts, means, variances, _ = (each.copy() for each in run.stats.rewards.arrays)
    if counts.min() < 2:
        first_stage = max(10 * len(counts) - run.observations, 1)
        return ProgressEstimate(len(counts), min(run.left, first_stage), seconds)

    leader = means.argmax()
    level = 2 * math.log(len(counts) / run.alpha)
    needed = level * (variances + variances[leader]) / (means[leader] - means + delta) ** 2
    needed[leader] = 0
    needed[leader] = needed.max()
    more = np.maximum(needed - counts, 0)
    in_doubt = min(max(int(np.count_nonzero(more)), 2), len(counts))
    work = max(more.sum(), run.observations / 20)
    return ProgressEstimate(in_doubt, min(run.left, work), seconds)
