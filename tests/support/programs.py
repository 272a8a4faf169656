"""Methods written against the manual of release 0.2.0, and each way of running one."""

import numpy as np

import simsel
from simsel.agents import KN, OCBA
from simsel.envs import FunctionEnv, NormalEnv
from simsel.rules import highest, kernel
from support.tools import step_through

COSTS = [2.0, 0.5, 1.0, 3.0]


class Totalling(simsel.Agent):
    def act(self, observation=None):
        return self.actions_[self.counts_.argmin()]

    def observe(self, action, observation, reward, terminated=False, truncated=False, info=None):
        self.total_ = getattr(self, "total_", 0) + reward
        super().observe(action, observation, reward, terminated, truncated, info)


class EveryHelper(simsel.StagedAgent):
    output_constraints = "allowed"

    def __init__(self, n0=6):
        self.n0 = n0

    def state_needs(self, needs):
        needs.chooses_replications = True
        needs.keeps_replications = True

    def plan(self):
        run = self.run_
        yield run.request(run.order, self.n0)
        leader = self.actions_[run.leader(run.order)]
        yield simsel.Request([leader], min(run.left, 5), first=run.fresh_replication() + 3)
        assert run.row(leader) == run.find(leader)

    def conclude(self, answer):
        run, rows = self.run_, self.run_.order
        for slacks in run.slacks():
            rows = rows[slacks[rows] > 0]
        answer.row = run.leader(rows)
        if answer.row is not None:
            answer.estimate = run.estimate(answer.row)
            answer.details["wait"] = run.output("wait")[0].tolist()
            answer.details["kept"] = len(run.sample("wait").values)


class Finalists(simsel.StagedAgent):
    def state_needs(self, needs):
        needs.inner(OCBA(n0=4), budget=30)

    def plan(self):
        yield from self.delegate(OCBA(n0=4), budget=30)
        yield from self.delegate(KN(0.4, n0=5), among=np.argsort(-self.means_)[:2].tolist())


@kernel
def _hopeful(state, rng):
    for row in range(len(state.counts)):
        state.scores[row] = state.means[row] + 3 / state.counts[row]
    state.queue[0] = highest(state.scores, rng)
    return 1


class Hopeful(simsel.RuleAgent):
    def make_rule(self):
        return simsel.Rule(_hopeful, n0=2)


def _desk(x, rng):
    return {"cost": rng.normal(x), "wait": rng.normal(3 - x, 0.2)}


def _told(agent, **question):
    study = simsel.Study(COSTS, agent=agent, **question)
    while not study.done:
        for trial in study.ask()[::-1]:
            study.tell(trial.id, _desk(trial.x, trial.rng))
    return study.report()


def answers():
    """What each program gives, as plain data."""
    question = {"objective": "cost", "budget": 90, "seed": 5}
    limited = FunctionEnv(_desk, COSTS, objective="cost", constraints=["wait <= 2.2"])
    reports = {"limits": EveryHelper().fit(limited, seed=5).report()}
    for agent in Totalling(), EveryHelper(), Finalists(), Hopeful():
        name = type(agent).__name__
        reports[f"{name} in select"] = simsel.select(_desk, COSTS, agent=agent, **question)
        reports[f"{name} told"] = _told(agent, crn=True, **question)
        reports[f"{name} in fit"] = agent.fit(NormalEnv(COSTS), 90, seed=5).report()
    reports["steps"] = step_through(Hopeful(), NormalEnv(COSTS), 90, 6).report()
    return {
        name: [report.best, report.estimate, report.to_frame()["observations"].tolist()]
        for name, report in reports.items()
    }
