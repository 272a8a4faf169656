"""Connects a run to an environment, by the fastest way that gives what `step` would."""

import sys
from collections import Counter
from typing import Protocol

import gymnasium as gym

from simsel import _checks as checks
from simsel.core.method.compiled import serve_compiled
from simsel.core.method.needs import needs_of
from simsel.core.method.run import Run, Stepper
from simsel.core.report.report import Report
from simsel.core.simulation.blocks import BlockTable
from simsel.core.simulation.env import SimulationEnv, simulation_of
from simsel.core.simulation.errors import SimulationError, describe_exception
from simsel.core.simulation.function import FunctionSimulation
from simsel.core.simulation.simulation import Simulation
from simsel.core.simulation.streams import Purpose, resolve_seed
from simsel.core.simulation.wrappers import ChooseReplication, bare_env, plain_space, problem_of

_LARGEST_BATCH = 4096  # So that memory stays flat, however much a method asks for.


class WrapperNeeded(ValueError):
    """The method names its replications, which takes `ChooseReplication`."""


class Method(Stepper, Protocol):
    __simsel__: Run

    def reset(self, env: gym.Env, budget: int | None = None, seed: int | None = None) -> None: ...

    def report(self) -> Report: ...


def equipped(env: gym.Env, agent: object) -> gym.Env:
    """The environment, with the wrapper that the agent needs."""
    checks.environment(env)
    if not isinstance(env.unwrapped, SimulationEnv) or plain_space(env) is not env.action_space:
        return env
    needs = needs_of(agent, env.action_space, problem_of(env))
    return ChooseReplication(env) if needs.chooses_replications else env


class Runner:
    """A `fit` that can be paused, so that the harness can score it along the way.

    For `scoring`, it has random numbers of its own, and goes on when `env` is truncated.
    """

    def __init__(
        self, agent: Method, env: gym.Env, budget: int | None, seed: object, scoring: bool = False
    ) -> None:
        checks.environment(env)
        self.agent = agent
        self.env = env
        self._scoring = scoring
        self._simulation = simulation_of(env) if isinstance(env.unwrapped, SimulationEnv) else None
        try:
            self._reset(budget, seed)
        except BaseException:
            self._release()
            raise
        self._run = run = agent.__simsel__
        # A wrapper, or an agent's own `act` or `observe`, must see every step.
        self._must_step = bare_env(env) is None or run.stepper is not None
        self._blocks = None
        simulation = self._simulation
        if simulation and not self._must_step and run.space.listed:
            simulation.steps_made = run.stats.spent  # So that a later step goes on from the run.
            if simulation.vectorised and run.recorder is None:
                self._blocks = BlockTable(simulation, run.stats.spent)

    def _reset(self, budget: int | None, given_seed: object) -> None:
        model: SimulationEnv = self.env.unwrapped  # type: ignore[assignment]
        seed = None if given_seed is None else resolve_seed(given_seed)
        if self._simulation is not None:
            seed = self._simulation.settle_seed(model, seed)
        seed = resolve_seed(seed)
        try:  # The agent first, so that a refused call leaves env alone.
            self.agent.reset(self.env, budget, seed)
        except WrapperNeeded:
            self.env = ChooseReplication(self.env)
            self.agent.reset(self.env, budget, seed)
        self._observation, _ = self.env.reset(seed=seed)
        if self._scoring and self._simulation is not None:
            self._simulation.start(model, seed, Purpose.SCORING)

    def advance(self, until: int = sys.maxsize) -> None:
        """Go on until the run ends, or has spent `until` observations."""
        run, simulation = self._run, self._simulation
        until = min(until, run.budget or until)
        try:
            try:
                while run.stopped is None and run.observations < until:
                    if simulation is None or self._must_step:
                        self._step()
                    else:
                        self._serve(simulation, until - run.observations)
            finally:
                if isinstance(simulation, FunctionSimulation):
                    run.held = simulation.held
            if run.stopped and simulation is not None:
                self._finish(simulation)
        except SimulationError as error:
            run.stop("env")
            error.report = self.agent.report()
            raise
        except KeyboardInterrupt:
            run.stop("interrupted")
            raise
        finally:
            self._release()

    def _serve(self, simulation: Simulation, most: int) -> None:
        """Ask the run for one batch, have it evaluated, and tell the results."""
        run, blocks = self._run, self._blocks
        if blocks is not None and blocks.is_usable and serve_compiled(run, blocks, most):
            return
        if simulation.vectorised and run.cursor is not None:
            most = min(most, run.cursor.stretch())  # `simulate_many` takes one system at a time.
        batch = run.ask(min(most, _LARGEST_BATCH))
        results = simulation.evaluator.evaluate(batch, run.deadline)
        try:
            for result in results:
                run.tell(batch, result)
        finally:
            results.close()
        if run.observations < batch.spent + len(batch):
            run.stop("time")

    def _step(self) -> None:
        agent, env, run = self.agent, self.env, self._run
        action = agent.act(self._observation)
        if not run.actions_are_pairs:
            run.space.point(action)  # Gymnasium lets -1 and 1.5 through.
        try:
            observation, reward, terminated, truncated, info = env.step(action)
        except SimulationError:
            raise
        except Exception as error:
            if self._simulation is not None:
                raise  # It reports its simulator's faults itself, so this is a wrapper's.
            raise run.error(describe_exception(error), action) from error
        truncated = truncated and not self._scoring
        agent.observe(action, observation, reward, terminated, truncated, info)
        self._observation = env.reset()[0] if terminated and not run.stopped else observation

    def _finish(self, simulation: Simulation) -> None:
        run = self._run
        run.warnings += simulation.doubts()
        if self._must_step:
            return
        # A later step goes on from where the run ended, and counts for itself.
        if run.space.listed:
            simulation.steps_made = run.stats.spent.copy()
        elif run.space.recurs:
            spent = run.stats.spent.tolist()
            simulation.steps_made = Counter({k: spent[r] for k, r in run.stats.rows_by_key.items()})
        else:
            simulation.steps_made = Counter({0: run.observations})

    def _release(self) -> None:
        if self._simulation is not None:
            self._simulation.close()
