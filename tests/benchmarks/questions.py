"""The level and the cost of each kind of question. Name parts to run only those."""

import sys
import warnings

import numpy as np

import simsel
from simsel.agents import AutoDecide, BestFeasible
from simsel.studies.audit_mixes import mixed_cases


class Blocks(simsel.SimulationEnv):
    def __init__(self, draw, systems, **question):
        super().__init__(systems, **question)
        self.draw = draw

    def simulate_many(self, x, rng, n):
        return self.draw(x, rng, n)


def show(what, figures):
    means = np.mean(figures, axis=0)
    print(f"{what}: {', '.join(f'{each:,.4g}' for each in means)} ({len(figures):,} runs)")


def staffing(plan, rng, n):
    wait = 60 / (plan.clerks + 0.65 * plan.kiosks) ** 1.5 * rng.gamma(6, 1 / 6, n)
    return {"cost": np.full(n, 100.0 * plan.clerks + 72 * plan.kiosks), "wait": wait}


def constraints(runs=500):
    plans = simsel.grid(clerks=range(3, 8), kiosks=range(4))
    env = Blocks(staffing, plans, objective="cost", constraints=["wait <= 4.6 +- 0.2"])
    for agent, count in (AutoDecide(1.0), runs), (BestFeasible(1.0, 0.2), runs // 10):
        reports = [agent.fit(env, seed=seed).report() for seed in range(count)]
        rows = [
            (tuple((r.system or {}).values()) in [(5, 1), (6, 0)], r.observations) for r in reports
        ]
        show(f"{agent}: right, replications", rows)


def _normal(x, rng, n):
    common = rng.normal(size=n)
    rng.bit_generator.advance((x + 1) << 40)
    own = rng.normal(size=(2, n))
    return {"cost": 0.25 * x + common + own[0], "calls": 10 + x + 3 * common + own[1]}


def baseline(runs=400):
    for crn in False, True:
        env, rows = Blocks(_normal, range(8), objective="cost", baseline=3, crn=crn), []
        for seed in range(runs):
            frame = AutoDecide(0.25).fit(env, seed=seed).report().to_frame()
            truth = 0.25 * (np.arange(8) - 3)
            covers = ((frame.vs_baseline_low <= truth) & (truth <= frame.vs_baseline_high)).all()
            rows.append((covers, frame.observations.sum(), frame.observations[3]))
        show(f"baseline, {crn=}: all limits hold, replications, of the baseline", rows)


def outputs(runs=600):
    def simulate(x, rng):
        return {name: values[0] for name, values in _normal(x, rng, 1).items()}

    for crn in False, True:
        rows = []
        for seed in range(runs):
            frame = simsel.select(
                simulate, range(8), objective="cost", delta=0.4, crn=crn, seed=seed
            ).to_frame()
            truth = 10 + np.arange(8)
            covers = ((frame.calls_low <= truth) & (truth <= frame.calls_high)).all()
            rows.append((covers, (frame.calls_high - frame.calls_low).mean() / 2))
        show(f"another output, {crn=}: all limits hold, half width", rows)


def _frontier(means):
    return ~((means[:, None] >= means).all(axis=2) & (means[:, None] > means).any(axis=2)).any(
        axis=1
    )


def trade_offs(runs=150):
    """50 systems with standard normal means and noise in two objectives."""
    instances = np.random.default_rng(0).normal(size=(runs, 50, 2))

    def env(means):
        def draw(x, rng, n):
            return dict(zip("ab", rng.normal(means[x, :, None], 1, (2, n)), strict=True))

        return Blocks(draw, range(50), objective=["a", "b"])

    for budget in 2000, 8000:
        reports = [
            AutoDecide().fit(env(m), budget, seed=s).report() for s, m in enumerate(instances)
        ]
        exact = np.mean(
            [
                r.frontier == tuple(np.flatnonzero(_frontier(m)))
                for r, m in zip(reports, instances, strict=True)
            ]
        )
        noise, equal = np.random.default_rng(1).normal(size=(10, *instances.shape)), budget
        while (
            np.mean(
                [
                    (_frontier(m + z * (50 / equal) ** 0.5) == _frontier(m)).all()
                    for own in noise
                    for m, z in zip(instances, own, strict=True)
                ]
            )
            < exact
        ):
            equal *= 1.1
        print(f"the exact set in {exact:.3f} from {budget:,}; equal allocation needs {equal:,.0f}")
    rows = []
    for seed, means in enumerate(instances):
        report = AutoDecide(0.2).fit(env(means), seed=seed).report()
        lags = means[list(report.frontier)][:, None] - means
        holds = (lags <= 0.2).all(axis=2).any(axis=0).all() and not (lags >= 0.2).all(axis=2).any()
        rows.append((holds, report.observations))
    show("trade-offs with delta=0.2: the promise holds, replications", rows)


def queue(load, rng, customers=200):
    """The waits of an M/M/1 queue that is in steady state from the start."""
    first = rng.exponential(1 / (1 - load)) * (rng.random() < load)
    walk = np.cumsum(
        [0, *(rng.exponential(1, customers - 1) - rng.exponential(1 / load, customers - 1))]
    )
    return walk - np.minimum(np.minimum.accumulate(walk), -first)


def queue_quantile(load, p):
    return np.log(load / (1 - p)) / (1 - load)


def tails(runs=400):
    for load in 0.5, 0.8:
        for budget in 10, 40, 200:
            reports = [
                simsel.select(
                    queue, [load], quantile=0.95, budget=budget, agent=AutoDecide(growth=9), seed=s
                )
                for s in range(runs)
            ]
            truth = queue_quantile(load, 0.95)
            rows = [
                (r.interval[0] <= truth <= r.interval[1], r.interval[1] < np.inf) for r in reports
            ]
            show(f"M/M/1 at {load}, {budget} replications: covers, is finite", rows)
    loads = [0.7, 0.75, 0.8]
    delta = queue_quantile(0.75, 0.95) - queue_quantile(0.7, 0.95)
    reports = [
        simsel.select(queue, loads, quantile=0.95, delta=delta, seed=s) for s in range(runs // 2)
    ]
    truth = queue_quantile(0.7, 0.95)
    rows = [(r.best == 0, r.interval[0] <= truth <= r.interval[1], r.observations) for r in reports]
    show("selecting among three queues: right, covers, replications", rows)


def estimates(runs=1000):
    draws = {
        "normal": (lambda x, rng: rng.normal(10, 2), 10),
        "exponential": (lambda x, rng: rng.exponential(10), 10),
        "a share of 0.7": (lambda x, rng: rng.random() < 0.7, 0.7),
    }
    for name, (simulate, mean) in draws.items():
        reports = [simsel.estimate(simulate, seed=seed) for seed in range(runs)]
        show(
            f"estimate, {name}: covers, replications",
            [(r.interval[0] <= mean <= r.interval[1], r.observations) for r in reports],
        )


def mixes(runs=20):
    """The audit's cases for questions that combine, with four plans."""
    rows = {}
    for case in mixed_cases(4, 1.0):
        env = case.make()
        reports = [AutoDecide(1.0).fit(env, seed=seed).report() for seed in range(runs)]
        rows.setdefault(case.means, []).extend(
            (env.holds(each) or not each.guarantee, not each.guarantee, each.observations)
            for each in reports
        )
    for mix, figures in rows.items():
        show(f"{mix}: held, gave up, replications", figures)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or [
        "constraints",
        "baseline",
        "outputs",
        "trade_offs",
        "mixes",
        "tails",
        "estimates",
    ]:
        globals()[part]()
