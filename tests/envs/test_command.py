import json
import sys

import gymnasium as gym
import pandas as pd
import pytest

import simsel
from simsel.agents import KN
from simsel.envs import CommandEnv

PYTHON = [sys.executable, "-S", "-c"]


def step(code, *arguments, systems=(1,), **options):
    env = CommandEnv([*PYTHON, code, *arguments, "{seed}"], systems, minimize=False, **options)
    env.reset(seed=1)
    return env.step(env.action_space.sample())


@pytest.mark.parametrize(
    "printed",
    ["2.5", "day 1\n 2.5e0 \r\n\n", "[1] 2.5", 'log\n{\n  "a": 2.5,\n  "status": "ok"\n}'],
)
def test_it_reads_a_number_or_json(printed):
    assert step(f"print({printed!r})", objective="a")[1] == 2.5


def test_a_value_stays_one_argument(tmp_path):
    table = pd.DataFrame({"the name": ["a b; $(echo) '{seed}"], "beds": [4.0]})
    code = "import sys, json; json.dump(sys.argv[2:], open(sys.argv[1], 'w')); print(0)"
    step(code, tmp_path / "out", "{the name}", '{"n": {beds}}', "{{beds}}", systems=table)
    seen = json.loads((tmp_path / "out").read_text())
    assert seen[:3] == ["a b; $(echo) '{seed}", '{"n": 4}', "{beds}"]


def test_a_points_coordinates_are_numbered():
    assert (
        step("print({x0} - {x1})", systems=gym.spaces.MultiDiscrete([1, 1], start=[5, 2]))[1] == 3
    )


@pytest.mark.parametrize("crn", [False, True])
def test_seeds_are_addressed_for_any_workers(crn):
    def run(n_jobs):
        env = CommandEnv([*PYTHON, "print({seed}) # {x}"], ["a", "b"], crn=crn, n_jobs=n_jobs)
        return KN(1e10, n0=2).fit(env, 4, seed=1).report()

    assert run(1) == run(2)
    assert run(1).to_frame()["mean"].nunique() == (1 if crn else 2)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("raise SystemExit('no licence')", r"exited with status 1\. Its error output: no licence"),
        ("print('mean = 3,5')", "must print a number.*mean = 3,5"),
        ("pass", "is empty"),
        ("""print('{"cost": null, "n": 5}')""", "Set objective"),
        ("print('nan')", "must be finite"),
    ],
)
def test_a_failure_says_why(code, cause):
    with pytest.raises(simsel.SimulationError, match=f"System 1, replication 0, seed 1.*{cause}"):
        step(code)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("model {bed} {seed}", r"has \{bed\}, but the systems give only \{beds\}, \{staff\}"),
        ("model {seed}", "same for every system"),
        ("model {beds} {seed} | tail", "no shell"),
        ("model '{beds}", "cannot be split"),
        ("model {staff} {seed}", "no value for"),
        ("", "empty"),
    ],
)
def test_a_bad_command_is_refused(command, cause):
    with pytest.raises(ValueError, match=cause):
        CommandEnv(command, pd.DataFrame({"beds": [1, 2], "staff": [1, None]}))


def test_a_missing_seed_or_program_is_pointed_out():
    with pytest.warns(UserWarning, match="no {seed}"):
        env = CommandEnv("no-such-model {x}", [1, 2])
    with pytest.raises(simsel.SimulationError, match="no-such-model did not start"):
        KN(1).fit(env)
