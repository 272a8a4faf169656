import json
import shutil
import tracemalloc
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simsel
from simsel.agents import KN, OCBA, UCB, EqualAllocation
from simsel.cli.app import main
from simsel.envs import FunctionEnv, NormalEnv
from simsel.envs.bernoulli import BernoulliEnv
from simsel.harness import scored_run
from support.tools import Counted

STORED = Path(__file__).parents[1] / "stored"


class StopsAtRandom(simsel.StagedAgent):
    def plan(self):
        yield simsel.Request(self.actions_, int(self.rng_.integers(0, 12)))


class LeastKnown(simsel.Agent):
    def act(self, observation=None):
        return int(self.counts_.argmin())


class Forgetful(LeastKnown):
    def observe(self, *step):
        super().observe(*step)
        self.means_[0] = 99.0


def assert_same(first, second):
    for one, other in (first.curves, second.curves), (first.runs, second.runs):
        one, other = (each.drop(columns="seconds", errors="ignore") for each in (one, other))
        pd.testing.assert_frame_equal(one, other, check_exact=True)


@pytest.mark.parametrize("checkpoints", [None, "all", [3, 50]])
@pytest.mark.parametrize(
    "env",
    ["simsel/RandomNormal-v0", "simsel/Bernoulli-v0", FunctionEnv(Counted(), [0, 0.1, 0.1])],
    ids=["redrawn for each seed", "ties", "estimated"],
)
def test_the_trace_gives_exactly_what_reports_would(env, checkpoints, monkeypatch):
    agents = [UCB(), OCBA(), StopsAtRandom(), LeastKnown(), Forgetful()]
    budget = {"UCB": 110, "OCBA": 120, "LeastKnown": 30, "Forgetful": 30}
    arguments = {"budget": budget, "runs": 6, "delta": 0.15, "seed": 1, "checkpoints": checkpoints}
    monkeypatch.setattr(scored_run, "_LONGEST_TRACE", 25)
    traced = simsel.compare(env, agents, **arguments)
    monkeypatch.setattr(scored_run, "concludes_by_default", lambda agent: False)
    assert_same(traced, simsel.compare(env, agents, **arguments))


def test_a_default_conclusion_needs_no_report_and_another_is_honoured(monkeypatch):
    class Wary(UCB):
        conclude_only_warns = True

        def conclude(self, answer):
            answer.warnings.append("Take care.")

    class Contrary(Wary):
        def conclude(self, answer):
            answer.row = 1

    arguments = {"envs": NormalEnv([0, 9]), "budget": 9000, "runs": 2, "seed": 0}
    assert simsel.compare(agents=Contrary(), **arguments).runs["pcs"].tolist() == [0, 0]
    monkeypatch.setattr("simsel.core.method.agent.build_report", None)
    assert simsel.compare(agents=Wary(), **arguments).runs["pcs"].all()
    curves = simsel.compare(agents=UCB(), checkpoints="all", **arguments).curves
    assert curves["budget"].tolist() == curves["observations"].tolist() == list(range(1, 9001))


@pytest.mark.parametrize("agent", [UCB(), KN(delta=1.0, n0=3)], ids=repr)
def test_reward_and_optimal_action_are_those_of_a_step_loop(agent):
    env = gym.make("simsel/RandomNormal-v0", n_systems=3)  # It minimises.
    result = simsel.compare(env, agent, budget=40, runs=12, seed=0, checkpoints="all")
    steps = []
    for seed in result.runs["seed"]:
        env.reset(seed=seed)
        agent.reset(env, 40, seed)
        while not agent.done:
            action = agent.act()
            agent.observe(action, *(step := env.step(action)))
            is_best = action == env.unwrapped.true_means.argmin()
            steps.append((agent.observations_, step[1], is_best))
    expected = pd.DataFrame(steps, columns=["step", "reward", "optimal_action"]).groupby("step")
    for score in "reward", "optimal_action":
        assert result.curves[score].tolist() == pytest.approx(expected[score].mean().tolist())
    first = stats.ttest_1samp(expected.get_group(1)["reward"], 0).confidence_interval()
    assert result.curves.loc[0, ["reward_low", "reward_high"]].tolist() == pytest.approx(first)
    ends = result.curves.iloc[-1]
    for score in "pcs_low", "regret", "regret_high":
        assert ends[score] == pytest.approx(result.summary()[score][0])


def test_the_end_of_a_run_is_scored_whatever_the_checkpoints():
    arguments = {"agents": [UCB(), KN(0.5)], "budget": {"UCB": 100}, "runs": 4, "seed": 0}
    usual = simsel.compare("simsel/Slippage-v0", **arguments)
    chosen = simsel.compare("simsel/Slippage-v0", checkpoints=[70, 7, 7, 150], **arguments)
    assert chosen.curves.query("agent == 'UCB'")["budget"].tolist() == [7, 70, 100]
    assert chosen.runs.drop(columns="seconds").equals(usual.runs.drop(columns="seconds"))


@pytest.mark.parametrize("checkpoints", [10, "every", [], [0], [2.5]])
def test_bad_checkpoints_are_refused(checkpoints):
    with pytest.raises((ValueError, TypeError), match="checkpoints"):
        simsel.compare(NormalEnv([0, 1]), UCB(), budget=20, checkpoints=checkpoints)


@pytest.mark.parametrize(
    "arguments",
    [{"budget": 1_000_000, "runs": 1}, {"budget": 1000, "runs": 100, "checkpoints": "all"}],
)
def test_memory_grows_with_neither_the_budget_nor_the_runs(arguments):
    simsel.compare(NormalEnv([0, 1]), UCB(), budget=20, runs=1)
    tracemalloc.start()
    simsel.compare(NormalEnv([0, 1]), UCB(), **arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e6  # To keep the trace would take 16 MB, and each run's curve 10 MB.


def test_a_journal_resumes_with_other_checkpoints(tmp_path):
    arguments = {"envs": "simsel/Slippage-v0", "agents": UCB(), "budget": 30, "seed": 0}
    for runs, checkpoints in (2, None), (3, "all"), (4, [5, 9]), (5, [6, 9]), (6, "all"):
        arguments |= {"runs": runs, "checkpoints": checkpoints}
        assert_same(
            simsel.compare(journal=tmp_path / "j", **arguments), simsel.compare(**arguments)
        )


def test_stored_runs_without_the_newer_scores_mix_with_new_ones(tmp_path):
    path = shutil.copy(STORED / "runs-1.jsonl", tmp_path)
    loaded = simsel.Comparison.load(STORED / "comparison-1.json")
    arguments = {"envs": "simsel/Slippage-v0", "agents": UCB(), "budget": 13, "journal": path}
    pd.testing.assert_frame_equal(simsel.compare(runs=2, **arguments).curves, loaded.curves)
    with pytest.raises(ValueError, match="has the score 'reward'"):
        loaded.plot("reward")
    assert simsel.compare(runs=3, **arguments).curves["reward"].notna().all()


@pytest.mark.parametrize(
    ("env", "noise", "rate"),
    [
        (NormalEnv([0, 0.5, 0, 2], 3), 3, 2 * 9 / 0.5 + 2 * 9 / 2),
        (BernoulliEnv([0.5, 0.25]), "bernoulli", 0.25 / stats.entropy([1, 3], [1, 1])),
        (
            BernoulliEnv([0.5, 0.25], minimize=True),
            "bernoulli",
            0.25 / stats.entropy([1, 1], [1, 3]),
        ),
    ],
)
def test_the_plot_takes_scores_an_axis_and_the_bound(env, noise, rate, tmp_path):
    simsel.compare(env, UCB(), budget=50, runs=2, seed=0).save(tmp_path / "c.json")
    reward, regret = (
        simsel.Comparison.load(tmp_path / "c.json").plot("reward", "linear", noise).axes
    )
    assert (reward.get_title(), reward.get_xscale()) == ("mean reward at that step", "linear")
    assert regret.lines[-1].get_xydata()[-1] == pytest.approx([50, rate * np.log(50)])


@pytest.mark.parametrize(
    ("env", "options", "cause"),
    [
        ("simsel/RandomNormal-v0", {"lai_robbins": 1}, "same in every run"),
        (NormalEnv([0, 2]), {"lai_robbins": "bernoulli"}, "from 0 to 1"),
        (NormalEnv([0, 2]), {"lai_robbins": True}, "what the rewards are"),
        (NormalEnv([0, 2]), {"scores": ["rewards"]}, "'reward'"),
        (NormalEnv([0, 2]), {"axis": "logit"}, "'linear'"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(env, options, cause):
    with pytest.raises(ValueError, match=cause):
        simsel.compare(env, EqualAllocation(), budget=20, runs=2, seed=0).plot(**options)


def test_the_command_takes_the_same_options(tmp_path, capsys):
    words = "compare simsel/Bernoulli-v0 --agent UCB --budget 30 --runs 2 --checkpoints 5,9 --json"
    words += f" --score reward --axis linear --lai-robbins bernoulli --plot {tmp_path / 'p.svg'}"
    assert not main(words.split())
    assert [row["budget"] for row in json.loads(capsys.readouterr().out)["curves"]] == [5, 9, 30]
    assert all(text in (tmp_path / "p.svg").read_text() for text in ("mean reward", "Lai-Robbins"))
