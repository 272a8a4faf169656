"""The stated level on skewed, tied and mostly zero outputs. `make audit` measures it closely."""

import numpy as np
import pytest

import simsel
from simsel.agents import AutoDecide, AutoSelect, BestFeasible
from simsel.agents.questions.precision import Estimate
from simsel.studies import audit_simulators
from simsel.studies.audit_models import MODELS, pool_of
from support.tools import assert_level


class Blocks(simsel.SimulationEnv):
    def __init__(self, draw, systems, **question):
        super().__init__(systems, **question)
        self.draw = draw

    def simulate_many(self, x, rng, n):
        return self.draw(x, rng, n)


def events(rng, n, share=0.04):
    return rng.random(n) < share


def reports(agent, env, runs):
    return [agent.fit(env, seed=seed).report() for seed in range(runs)]


def case_of(cases, means, outputs):
    return next(case for case in cases if (case.means, case.outputs) == (means, outputs)).make()


@pytest.mark.parametrize("outputs", ["queue, crn", "network, crn", "stock-outs"])
def test_the_default_holds_its_level_on_simulators(outputs):
    env = case_of(audit_simulators.selection_cases(2, 0.2), "slippage, lowest", outputs)
    assert_level([report.best == 1 for report in reports(AutoSelect(0.2), env, 300)], 0.95)


@pytest.mark.parametrize("question", ["cheapest within a limit", "trade-off", "baseline"])
def test_the_other_questions_hold_theirs_on_a_mostly_zero_output(question):
    env = case_of(audit_simulators.question_cases(2, 0.2), question, "stock-outs, crn")
    assert_level([env.holds(report) for report in reports(AutoDecide(0.2), env, 40)], 0.95)


@pytest.mark.parametrize("agent", [AutoSelect(1), AutoDecide(1)], ids=repr)
@pytest.mark.parametrize(
    "draw",
    [
        lambda x, rng, n: 10 - 2 * x + 100 * x * events(rng, n),
        lambda x, rng, n: 1 - x - 100 * (1 - x) * events(rng, n),
        lambda x, rng, n: 8 + 100 * events(rng, n) if x else rng.normal(10, 1, n),
    ],
    ids=["the leader's disaster", "a rival's windfall", "beside a noisy rival"],
)
def test_equal_values_are_not_taken_for_certainty(draw, agent):
    assert_level([report.best == 0 for report in reports(agent, Blocks(draw, [0, 1]), 40)], 0.95)


def test_a_price_with_a_rare_penalty_is_found_out():
    def draw(x, rng, n):
        return {"cost": 10 + 2 * x + 100 * (x == 0) * events(rng, n), "wait": rng.normal(size=n)}

    env = Blocks(draw, range(3), objective="cost", constraints=["wait <= 3 +- 1"])
    assert_level([report.best == 1 for report in reports(AutoDecide(1), env, 30)], 0.95)


def test_an_estimate_of_a_share_near_one_covers_it():
    env = Blocks(lambda x, rng, n: 1.0 - events(rng, n), [0], minimize=False)
    intervals = [report.interval for report in reports(Estimate(0.02), env, 100)]
    assert_level([low <= 0.96 <= high for low, high in intervals], 0.95)


def test_analyze_does_not_take_zeros_for_certainty():
    table = {"a": [0.0] * 10, "b": [0, 0, 1, 0, 0, 1, 0, 0, 1, 1]}
    assert simsel.analyze(table).candidates == (0, 1)
    plan = simsel.analyze({"a": [0.0] * 10, "b": [0.5] * 10}, delta=0.1)
    assert plan.guarantee.kind == "subset" and plan.to_frame()["more"].min() > 50
    assert not simsel.analyze({"a": [1.0] * 30}, precision=0.02).details["precision"]["reached"]


@pytest.mark.parametrize(
    "env",
    [
        Blocks(
            lambda size, rng, n: np.maximum(rng.exponential(10, n) - size, 0) + 0.15 * size,
            [14, 16, 18, 20, 22],
            crn=True,
        ),
        case_of(
            audit_simulators.selection_cases(4, 0.2), "slippage, highest", "production line, crn"
        ),
    ],
    ids=["overflow", "production line"],
)
def test_no_study_runs_away(env):
    spent = [AutoSelect(0.2).fit(env, 100_000, seed=seed).observations_ for seed in range(150)]
    assert max(spent) < 5 * np.median(spent)


def test_autodecide_costs_little_more_than_autoselect():
    env = simsel.envs.NormalEnv(0.2 * (np.arange(10) != 3))
    ours, usual = (
        sum(kind(0.2).fit(env, seed=seed).observations_ for seed in range(25))
        for kind in (AutoDecide, AutoSelect)
    )
    assert ours < 1.4 * usual


@pytest.mark.parametrize(
    ("agent", "question"),
    [
        (AutoDecide(0.05), {"objective": "cost", "constraints": ["risk <= 0.3 +- 0.05"]}),
        (AutoDecide(0.05), {"objective": ["risk", "cost"]}),
        (BestFeasible(0.05, 0.05, n0=200), {"objective": "cost", "constraints": ["risk <= 0.3"]}),
    ],
    ids=["a limit", "a trade-off", "BestFeasible"],
)
def test_extremes_in_any_deciding_output_are_warned_of(agent, question):
    def draw(x, rng, n):
        risk = rng.normal(0, 0.5, n) + 10 * events(rng, n, 0.03) + 0.05 * x
        return {"cost": rng.normal(x, 0.1, n), "risk": risk}

    report = agent.fit(Blocks(draw, [0, 1], **question), seed=1).report()
    assert "strongly skewed" in " ".join(report.warnings)


@pytest.mark.parametrize("model", MODELS)
def test_a_models_plans_improve_and_its_events_are_not_too_rare(model):
    pool = pool_of(model)
    assert (np.diff(pool.mean(axis=0)) < 0).all()
    assert (pool != 0).mean(axis=0).min() > 1 / 25
