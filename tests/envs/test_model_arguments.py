"""How a system becomes the arguments of a model."""

import collections
import dataclasses

import numpy as np
import pytest

import simsel

Plan = collections.namedtuple("Plan", "nurses rooms")


@dataclasses.dataclass
class Ward:
    beds: int = 10
    rate: float = 0.5


@dataclasses.dataclass
class Hospital:
    doctors: int
    ward: Ward = dataclasses.field(default_factory=lambda: Ward(rate=0.9))


DEFAULTS = {"beds": 10, "night": {"staff": 1, "hours": 8}}
USUAL_WARD = Ward(rate=0.7)


def annotated(hospital: "Hospital"):
    return hospital


@pytest.mark.parametrize(
    ("model", "x", "received"),
    [
        (lambda rooms, nurses: (nurses, rooms), Plan(3, 4), (3, 4)),
        (lambda beds, rate=1, days=9: (beds, rate, days), Ward(3), (3, 0.5, 9)),
        (lambda **keywords: keywords, Ward(3), {"beds": 3, "rate": 0.5}),
        (lambda nurses, rooms: [nurses, rooms], (3, 4), [3, 4]),
        (lambda nurses=1, rooms=2, days=9: [nurses, rooms, days], (3, 4), [3, 4, 9]),
        # A model that takes the system whole still gets it so.
        (lambda ward, days=9: ward, Ward(3), Ward(3)),
        (lambda ward, beds=1, rate=1: ward, Ward(3), Ward(3)),
        (lambda plan, days=9: plan, Plan(3, 4), Plan(3, 4)),
        (lambda policy, days=9: (policy, days), (3, 4), ((3, 4), 9)),
        (lambda ward: ward, {"ward": {"beds": 3}}, {"beds": 3}),
        (lambda **keywords: keywords, {"ward.beds": 3}, {"ward.beds": 3}),
        # Dots reach into what the model takes.
        (lambda ward, days: (ward, days), {"ward.beds": 3, "days": 2}, ({"beds": 3}, 2)),
        (
            lambda ward=DEFAULTS: ward,
            {"ward.night.staff": 2},
            {"beds": 10, "night": {"staff": 2, "hours": 8}},
        ),
        (lambda ward=USUAL_WARD: ward, {"ward.beds": 3}, Ward(3, 0.7)),
        (lambda ward: ward, {"ward": USUAL_WARD, "ward.beds": 3}, Ward(3, 0.7)),
        (lambda config: config, {"ward.beds": 3, "days": 2}, {"ward": {"beds": 3}, "days": 2}),
        (lambda config: config, {"days": 2}, {"days": 2}),
        (annotated, {"doctors": 2, "ward.beds": 3}, Hospital(2, Ward(3, 0.9))),
    ],
)
def test_a_system_is_passed_as_the_model_takes_it(model, x, received):
    simulate = simsel.simulator(model)
    simulate.check_systems([x])
    assert simulate(x, np.random.default_rng(0)) == received
    assert DEFAULTS["night"]["staff"] == 1


@pytest.mark.parametrize(
    "name", ["seed", "random_seed", "rand_seed", "randomSeed", "random_no_set"]
)
@pytest.mark.parametrize("systems", [simsel.grid(size=[1, 2]), simsel.space(size=(1, 9))])
def test_a_seed_keyword_that_gets_no_seed_is_warned_of(name, systems):
    model = eval(f"lambda size, {name}=None: size")
    with pytest.warns(UserWarning, match=f"seed_arg='{name}'"):
        simsel.envs.FunctionEnv(simsel.simulator(model), systems)
    simsel.envs.FunctionEnv(simsel.simulator(model, seed_arg=name), systems)


def test_a_seed_that_is_a_setting_or_no_seed_is_not_warned_of():
    model = simsel.simulator(lambda seed=0, n_seeds=3, seed_rate=0.1: seed)
    simsel.envs.FunctionEnv(model, simsel.grid(seed=[1, 2]))
