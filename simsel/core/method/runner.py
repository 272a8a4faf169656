"""Connects a run to an environment, by the fastest way that gives what `step` would."""

import sys
from collections import Counter
from typing import Any, Protocol

import gymnasium as gym

from simsel import _checks as checks
from simsel.core.method.compiled import serve_compiled
from simsel.core.method.listeners import MeansWatch, StateWatch
from simsel.core.method.needs import needs_of, no_best_system
from simsel.core.method.run import Run, Stepper, unbooked_error
from simsel.core.report.report import Report
from simsel.core.simulation.blocks import BlockTable
from simsel.core.simulation.env import SimulationEnv, simulation_of
from simsel.core.simulation.errors import SimulationError, describe_exception
from simsel.core.simulation.function import FunctionSimulation
from simsel.core.simulation.simulation import Simulation
from simsel.core.simulation.streams import Purpose, resolve_seed
from simsel.core.simulation.wrappers import (
    ChooseReplication,
    bare_env,
    declared_means,
    plain_space,
    problem_of,
    truth_holder,
)

_LARGEST_BATCH = 4096  # So that memory stays flat, however much a method asks for.
_MOST_UNBOOKED = 1000  # Steps in a row. An agent may hold some back, as for rewards that come late.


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
        self.is_direct = bare_env(env) is not None and run.stepper is None
        self._unbooked_steps = 0
        self._needs_reset = False
        self._resets = StateWatch()
        self._resets.see(self._observation)
        if run.selects:
            self.watch_means()
        self._blocks = None
        simulation = self._simulation
        if simulation and self.is_direct and run.space.listed:
            simulation.steps_made = run.stats.spent  # So that a later step goes on from the run.
            if simulation.vectorised and run.recorder is None:
                self._blocks = BlockTable(simulation, run.stats.spent)

    def watch_means(self) -> MeansWatch | None:
        """Read the true means at every step, if they are declared and could change."""
        run = self._run
        holder = None if self.is_direct else truth_holder(self.env)
        if holder is None or isinstance(holder, SimulationEnv) or not run.space.listed:
            return None
        if run.means_watch is None and declared_means(self.env) is not None:
            run.means_watch = MeansWatch(holder, run.problem, run.space.listed.start)
        return run.means_watch

    def coming_observation(self) -> object:
        """What the next action is for. An episode that has ended is followed by a new one."""
        if self._needs_reset:
            self._needs_reset = False
            self._observation, _ = self.env.reset()
            self._resets.see(self._observation)
            self._run.state_watch.has_state |= self._resets.has_state
        return self._observation

    def _reset(self, budget: int | None, given_seed: object) -> None:
        model: SimulationEnv = self.env.unwrapped  # type: ignore[assignment]
        seed = None if given_seed is None else resolve_seed(given_seed)
        if self._simulation is not None:
            seed = self._simulation.settle_seed(model, seed)
        seed = resolve_seed(seed)
        earlier_run = getattr(self.agent, "__simsel__", None)
        try:  # The agent first, so that a refused call leaves env alone.
            self.agent.reset(self.env, budget, seed)
        except WrapperNeeded:
            self.env = ChooseReplication(self.env)
            self.agent.reset(self.env, budget, seed)
        if getattr(self.agent, "__simsel__", None) is earlier_run:
            raise TypeError(
                f"{type(self.agent).__name__}.reset began no run. Call "
                "super().reset(env, budget, seed) first in it."
            )
        self._observation, _ = self.env.reset(seed=seed)
        simulation = self._simulation
        is_learner = self.agent.__simsel__.held_runs is not None and not self._scoring
        if is_learner and isinstance(simulation, FunctionSimulation) and simulation.open_held():
            self.agent.reset(self.env, budget, seed)  # Now it can see them.
        if self._scoring and self._simulation is not None:
            self._simulation.start(model, seed, Purpose.SCORING)

    def advance(self, until: int = sys.maxsize) -> None:
        """Go on until the run ends, or has spent `until` observations."""
        run, simulation = self._run, self._simulation
        until = min(until, run.budget or until)
        try:
            try:
                while run.stopped is None and run.observations < until:
                    if simulation is None or not self.is_direct:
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
        action: Any = agent.act(
            self.coming_observation() if self._needs_reset else self._observation
        )
        if not run.actions_are_pairs:
            run.space.point(action)  # Gymnasium lets -1 and 1.5 through.
        if run.means_watch is not None:
            run.means_watch.see(action[0] if run.actions_are_pairs else action)
            if run.selects and run.means_watch.has_changed:
                run.stop("env")
                raise no_best_system(type(agent).__name__)
        try:
            observation, reward, terminated, truncated, info = env.step(action)
        except SimulationError:
            raise
        except Exception as error:
            if self._simulation is not None:
                raise  # It reports its simulator's faults itself, so this is a wrapper's.
            raise run.error(describe_exception(error), action) from error
        truncated = truncated and not self._scoring
        booked = run.observations
        agent.observe(action, observation, reward, terminated, truncated, info)
        self._observation = observation
        self._needs_reset = terminated
        self._unbooked_steps = self._unbooked_steps + 1 if run.observations == booked else 0
        if self._unbooked_steps and self._unbooked_steps >= min(run.left + 1, _MOST_UNBOOKED):
            raise unbooked_error(type(agent).__name__)

    def _finish(self, simulation: Simulation) -> None:
        run = self._run
        run.warnings += simulation.doubts()
        run.left_out = simulation.left_out()
        if not self.is_direct:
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
