"""A model that notes each run that it makes, so that a test can see one that is made twice."""

import numpy as np

MEANS = {"fifo": 0.0, "spt": -0.4}


def wait_of(plan, noise):
    return 12 / plan["staff"] + MEANS[plan["rule"]] + noise


class Ledger:
    """Its runs are (staff, rule, the first random number)."""

    def __init__(self):
        self.runs = []

    def __call__(self, plan, rng):
        noise = rng.normal()
        self.runs.append((plan["staff"], plan["rule"], noise))
        return {"wait": wait_of(plan, noise), "cost": 10.0 * plan["staff"], "noise": noise}

    @property
    def n_repeated(self):
        return len(self.runs) - len(set(self.runs))


def assert_credited_rightly(report):
    """Each run of the report is what its own system gives, and none is there twice."""
    runs = report.replications()
    assert np.allclose(runs.wait, [wait_of(run, run["noise"]) for run in runs.to_dict("records")])
    assert not runs.duplicated(["staff", "rule", "noise"]).any()
