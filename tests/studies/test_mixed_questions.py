"""Limits, a baseline, several objectives, quantiles and ranges, in every mix and at every door."""

import html
import json
import pickle
import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simsel
from simsel.agents import KN, AutoDecide
from simsel.cli import main
from simsel.core.problem.limit_text import read_limit
from simsel.envs import NormalEnv
from simsel.studies.audit_mixes import mixed_cases

MODEL = """
def shop(plan, rng):
    wait = 12 / plan["staff"] + plan["breaks"] + rng.uniform(-0.5, 0.5)
    return {"cost": 10 * plan["staff"] + 4 * plan["breaks"] + rng.uniform(-1, 1), "wait": wait}
"""
exec(MODEL, namespace := {})
shop = namespace["shop"]
PLANS = simsel.grid(staff=[1, 2, 3, 6], breaks=[0, 2])
TODAY = {"staff": 2, "breaks": 2}
FEATURES = {
    "limit": {"constraints": ["wait <= 7 +- 0.9"]},
    "quantile limit": {"constraints": ["p80(wait) <= 5.3 +- 0.8"]},
    "settings limit": {"constraints": ["2*staff + breaks <= 9"]},
    "setting limit": {"constraints": ["staff > 1"]},
    "baseline": {"baseline": TODAY},
    "objectives": {"objective": ["cost", "wait"]},
    "quantile": {"quantile": 0.8},
    "ranges": {"output_range": {"cost": (0, 70), "wait": (0, 15)}},
}


def mixed(names):
    question = {"objective": "cost"}
    for name in names:
        limits = question.get("constraints", []) + FEATURES[name].get("constraints", [])
        question |= FEATURES[name] | ({"constraints": limits} if limits else {})
    return question


def true_answer(names):
    """Plans with breaks are dominated, so the answer is among those with 1, 2, 3 or 6 staff."""
    ruled_out = {
        "limit": {1},
        "quantile limit": {1, 2},
        "settings limit": {6},
        "setting limit": {1},
    }
    staff = sorted({1, 2, 3, 6}.difference(*(ruled_out.get(name, ()) for name in names)))
    rows = [PLANS.index({"staff": each, "breaks": 0}) for each in staff]
    return rows if "objectives" in names else rows[:1]


def chosen(report):
    return list(report["frontier"] or [report["best"]])


def flags(question):
    words = []
    for name in np.ravel(question["objective"]):
        words += ["--objective", str(name)]
    for limit in question.get("constraints", ()):
        words += ["--constraint", limit]
    for name, (low, high) in question.get("output_range", {}).items():
        words += ["--output-range", f"{name}={low},{high}"]
    if "baseline" in question:
        words += ["--baseline", "staff=2,breaks=2"]
    if "quantile" in question:
        words += ["--quantile", "0.8"]
    return words


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixes")
    (folder / "mixed_shop.py").write_text(MODEL)
    rng = np.random.default_rng(1)
    runs = pd.DataFrame([{**plan, **shop(plan, rng)} for plan in PLANS for _ in range(40)])
    runs.to_csv(folder / "runs.csv", index=False)
    return folder


@pytest.mark.parametrize("names", [*combinations(FEATURES, 2), tuple(FEATURES)], ids=" + ".join)
def test_every_pair_of_features_at_every_door(names, folder, capsys):
    question = mixed(names)
    report = simsel.select(shop, PLANS, budget=120, seed=1, **question)
    assert chosen(report.to_dict()) == true_answer(names)
    assert str(pickle.loads(pickle.dumps(report))) == str(report)

    study = simsel.Study(PLANS, budget=120, seed=1, **question)
    while not study.done:
        for trial in study.ask():
            study.tell(trial, shop(trial.x, trial.rng))
    assert study.report() == report

    analysis = simsel.analyze(folder / "runs.csv", system=["staff", "breaks"], **question)
    assert chosen(analysis.to_dict()) == true_answer(names)
    assert str(analysis)

    grid = ["--grid", "staff=1,2,3,6", "--grid", "breaks=0,2", "--budget", "120", "--seed", "1"]
    for command, same in [
        (["select", f"{folder / 'mixed_shop.py'}:shop", *grid], report),
        (["analyze", str(folder / "runs.csv"), "--system", "staff,breaks"], analysis),
    ]:
        assert not main([*command, *flags(question), "--json"])
        assert json.loads(capsys.readouterr().out)["systems"] == same.to_dict()["systems"]


def test_ask_and_tell_take_a_mix(tmp_path, capsys):
    names = [name for name in FEATURES if name != "quantile"]
    study, sheet = str(tmp_path / "study"), tmp_path / "runs.csv"
    setup = ["--grid", "staff=1,2,3,6", "--grid", "breaks=0,2", "--budget", "25", "--seed", "1"]
    assert not main(["ask", study, *setup, *flags(mixed(names)), "-o", str(sheet)])
    runs = pd.read_csv(sheet)
    assert set(runs.staff) == {2, 3}
    results = pd.DataFrame(
        shop(row, np.random.default_rng(int(row.seed))) for _, row in runs.iterrows()
    )
    runs.assign(**results).to_csv(sheet, index=False)
    capsys.readouterr()
    assert not main(["tell", study, str(sheet), "--json"])
    assert chosen(json.loads(capsys.readouterr().out)) == true_answer(names)


@pytest.mark.parametrize(
    "names",
    [("limit", "objectives"), ("quantile limit", "baseline", "objectives", "setting limit")],
)
def test_a_mix_has_a_promise_and_the_call_on_its_page_repeats_it(names):
    report = simsel.select(shop, PLANS, delta=1, crn=True, seed=1, **mixed(names))
    assert report.guarantee.kind == "pareto_feasible"
    assert str(report).splitlines()[1] == str(report.guarantee)
    call = html.unescape(re.search("<pre>(.*?)</pre>", report.to_html(), re.DOTALL)[1])
    assert eval(call, {"simsel": simsel, "simulate": shop, "systems": PLANS}) == report


def test_a_guarantee_is_proved_only_if_every_output_that_decides_has_a_range():
    question = {"objective": "cost", "constraints": ["wait <= 7 +- 0.9"], "delta": 9, "seed": 1}
    ranges = FEATURES["ranges"]["output_range"]
    assert simsel.select(shop, PLANS, output_range=ranges, **question).guarantee.proved
    partly = simsel.select(shop, PLANS, output_range={"wait": (0, 15)}, **question)
    assert not partly.guarantee.proved
    with pytest.raises(simsel.SimulationError, match=r"'wait' is .* outside output_range"):
        simsel.select(shop, PLANS, output_range={"wait": (0, 13.9)}, **question)


def test_the_mixed_cases_of_the_audit_can_be_passed_and_failed():
    cases = [case for case in mixed_cases(2, 1.0) if case.outputs == "queue"]
    for case in cases or pytest.fail("no case"):
        env = case.make()
        assert env.holds(AutoDecide(1.0).fit(env, seed=1).report()), case
    env = cases[0].make()
    assert not all(env.holds(AutoDecide().fit(env, 4, seed=seed).report()) for seed in range(9))


@pytest.mark.parametrize(
    ("limit", "staff"),
    [
        ("2*staff + breaks <= 4", {1, 2}),
        ("staff < 3", {1, 2}),
        ("staff-breaks>=3", {3, 6}),
        ("staff >= 1.5 * breaks + 3", {3, 6}),
        (("staff", ">=", 3), {3, 6}),
        ("0.1*staff + 0.2 <= 0.3", {1}),
    ],
)
def test_systems_that_break_a_limit_on_settings_are_not_simulated(limit, staff):
    report = simsel.select(shop, PLANS, objective="wait", constraints=[limit], delta=1, seed=1)
    assert set(report.replications().staff) == staff
    assert report.system == PLANS[report.best] == {"staff": max(staff), "breaks": 0}
    assert report.guarantee.kind == "good_selection"


@pytest.mark.parametrize("threshold", [0.5, 2])
def test_a_single_name_that_the_model_returns_is_that_output(threshold):
    def model(plan, rng):
        return shop(plan, rng) | {"staff": 6.0 - plan.staff}

    limit = f"staff <= {threshold}"
    report = simsel.select(model, PLANS, objective="cost", constraints=[limit], delta=1, seed=1)
    assert report.system == {"staff": 6, "breaks": 0}


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"constraints": ["2*staf + breaks <= 9"]}, "Did you mean 'staff'"),
        ({"constraints": ["staff + breaks <= 0"]}, "No system"),
        ({"constraints": ["staff + breaks <= 9 +- 1"]}, "no tolerance"),
        ({"constraints": ["p100(wait) <= 9"]}, "below 100"),
        ({"constraints": ["staff + breaks <= 7"], "agent": KN(1)}, "limits on settings"),
        ({"objective": "p90(wait)", "quantile": 0.5}, "leave quantile out"),
        ({"output_range": {"p90(wait)": (0, 1)}}, "name of an output"),
    ],
)
def test_what_has_no_meaning_is_refused_before_any_run(question, words):
    with pytest.raises(ValueError, match=words):
        simsel.select(lambda x, rng: 1 / 0, PLANS, delta=1, **{"objective": "cost"} | question)


@pytest.mark.parametrize(
    "question",
    [
        {"objective": "wiat"},
        {"objective": ["cost", "p95(wiat)"]},
        {"objective": "cost", "constraints": ["wiat <= 1"]},
        {"objective": "cost", "output_range": {"wiat": (0, 1)}},
    ],
)
def test_a_misspelt_name_gets_the_outputs_the_settings_and_the_nearest(question, folder):
    with pytest.raises(simsel.SimulationError, match=r"'cost'.*'breaks'.*Did you mean 'wait'"):
        simsel.select(shop, PLANS, delta=1, **question)
    with pytest.raises(ValueError, match=r"(?s)staff.*'wait'"):
        simsel.analyze(folder / "runs.csv", system=["staff", "breaks"], **question)


PIECES = [
    "staff",
    "breaks",
    "wait",
    "p95(",
    "p0(",
    ")",
    "<=",
    ">=",
    "<",
    ">",
    "≤",
    "+-",
    "±",
    "+",
    "-",
    "*",
    "2",
    "0.5",
    "1e999",
    "nan",
    "__import__",
    "\n",
]


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.text() | st.lists(st.sampled_from([*PIECES, " "]), max_size=9).map("".join))
def test_any_text_gives_a_limit_or_a_clear_error(text):
    try:
        limit = read_limit(text, PLANS)
    except ValueError as error:
        assert re.search("constraint|threshold|percentage", str(error))
    else:
        assert limit.on_settings or np.isfinite(limit.constraint.threshold)


def test_a_limit_on_the_quantile_of_an_array_pools_all_its_values():
    def model(staff, rng):
        return {"cost": staff, "wait": rng.exponential(6 / staff, size=100)}

    question = {"objective": "cost", "constraints": ["p95(wait) <= 5"], "delta": 0.5, "seed": 1}
    report = simsel.select(model, [2, 3, 4, 5], **question)
    assert report.system == 4  # 6 / 4 * log(20) is 4.49, and with 3 it is 5.99.
    runs = report.replications().query("system == 4")
    assert report.outputs["p95(wait)"] == pytest.approx(np.quantile(np.hstack(runs.wait), 0.95))


def test_the_mean_and_a_quantile_of_one_output_are_kept_apart():
    question = {"objective": "p90(wait)", "constraints": ["wait >= 3 +- 0.5"], "delta": 1}
    report = simsel.select(shop, PLANS[:6], seed=1, **question)
    waits = report.replications().query("staff == 3 and breaks == 0").wait
    assert report.estimate == pytest.approx(waits.quantile(0.9))
    assert report.outputs["wait"] == pytest.approx(waits.mean())


def test_a_system_that_misses_a_limit_is_not_compared_with_the_baseline():
    def model(x, rng):
        return {"cost": rng.normal(-9 * (x == "good")), "wait": rng.normal(9 * (x == "slow"))}

    question = {"objective": "cost", "constraints": ["wait <= 4"], "baseline": "today"}
    report = simsel.select(model, ["today", "good", "slow"], delta=0.05, seed=1, **question)
    assert report.system == "good" and report.to_frame().observations[2] <= 20


@pytest.mark.parametrize(("value", "word"), [(np.ones(3), "an array"), (np.inf, "infinite")])
def test_an_array_or_an_infinity_is_not_dropped_in_silence(value, word):
    def model(x, rng):
        return {"cost": rng.normal(x), "extra": value}

    study = simsel.Study([1, 9], objective="cost", budget=20, seed=1)
    while not study.done:
        for trial in study.ask():
            study.tell(trial, model(trial.x, trial.rng))
    for report in (
        simsel.select(model, [1, 9], objective="cost", budget=20, seed=1),
        simsel.estimate(model, [9], seed=1),
        study.report(),
    ):
        assert re.search(f"'extra' .*{word}", str(report))


def test_estimate_applies_its_precision_to_differences_and_to_quantiles(folder):
    aims = {"precision": None, "absolute_precision": 0.2, "seed": 1}
    frame = simsel.estimate(shop, PLANS[2:5], baseline=TODAY, **aims).to_frame()
    for output, truth in ("cost", [-8, 0, 2]), ("wait", [-2, 0, -4]):
        low, high = frame[f"{output}_vs_baseline_low"], frame[f"{output}_vs_baseline_high"]
        assert ((low <= truth) & (truth <= high) & (high - low <= 0.4)).all()

    tail = simsel.estimate(lambda x, rng: rng.exponential(size=50), quantile=0.9, seed=1)
    assert tail.interval[0] < np.log(10) < tail.interval[1] < 1.05 * tail.estimate
    assert "90% quantile" in str(tail)

    question = {"baseline": TODAY, "quantile": 0.5, "absolute_precision": 0.3}
    planned = simsel.analyze(folder / "runs.csv", system=["staff", "breaks"], **question)
    assert planned.kind == "estimate" and planned.to_frame()["more"].all()


def test_estimate_keeps_to_a_range():
    def model(x, rng):
        return {"late": float(rng.random() < 0.001)}

    aims = {"precision": None, "absolute_precision": 0.05, "seed": 1}
    frame = simsel.estimate(model, output_range={"late": (0, 1)}, **aims).to_frame()
    assert 0 <= frame.late_low[0] < 0.001 < frame.late_high[0] <= 0.06


@pytest.mark.parametrize("crn", [False, True])
def test_effects_take_the_noise_out(crn):
    def model(x, rng):
        day = rng.normal(0, 5)
        own = rng.normal(0, 2, size=50)[x.a * 16 + x.b * 4 + x.idle]
        return 2 * x.a + x.b + day + own

    plans = simsel.grid(a=range(3), b=range(3), idle=range(4))
    aims = {"precision": None, "absolute_precision": 99, "crn": crn}
    effects = [simsel.estimate(model, plans, seed=seed, **aims).effects() for seed in range(8)]
    mean = sum(each.sort_index() for each in effects) / len(effects)
    assert mean["share"].tolist() == pytest.approx([0.8, 0.2, 0], abs=0.05)
    assert mean["spread"].tolist() == pytest.approx([4, 2, 0], abs=0.35)


def test_effects_after_a_search_and_without_settings():
    space = simsel.space(size=(0.0, 1.0), idle=(0.0, 1.0))
    report = simsel.select(
        lambda x, rng: rng.normal(50 * (x.size - 0.4) ** 2), space, budget=300, seed=1
    )
    shares = report.effects()["share"]
    assert shares["size"] > 0.5 > shares["idle"]
    with pytest.raises(ValueError, match="named settings"):
        simsel.select(lambda x, rng: rng.normal(x), [1, 9], delta=1, seed=1).effects()


def test_a_methods_own_details_do_not_steer_its_report():
    class Mine(KN):
        def conclude(self, answer):
            answer.details.update(precision=0.9, limit=0.9, belief=0.9, plan=1, shortfall={})

    report = Mine(delta=1).fit(NormalEnv([0.0, 9.0]), seed=1).report()
    assert report.kind == "selection" and str(report).startswith("Best: 0")


def test_a_report_without_a_kind_gets_one_when_it_is_loaded(tmp_path):
    report = simsel.estimate(lambda x, rng: rng.normal(9), seed=1)
    data = report.to_dict()
    del data["kind"]
    (tmp_path / "old.json").write_text(json.dumps(data))
    assert str(simsel.Report.load(tmp_path / "old.json")) == str(report)


def test_a_report_has_one_promise_and_only_a_caution_that_applies():
    def lines(model, **options):
        return str(simsel.select(model, [1, 2, 3], seed=1, **options)).splitlines()

    _, promise, cost = lines(lambda x, rng: rng.normal(10 * x), budget=90)
    assert promise.startswith("The budget ran out. The data show") and cost.startswith("90 ")
    steady = lines(lambda x, rng: rng.normal(10 * x, 0.01 if x == 1 else 1), delta=1)
    assert steady[2].startswith("A rare event")


def test_a_baseline_that_misses_a_limit_is_not_called_better():
    text = str(simsel.select(shop, PLANS, delta=1, seed=1, **mixed(["quantile limit", "baseline"])))
    assert "The baseline, staff=2, breaks=2, misses a limit." in text and "worse" not in text


def test_the_page_has_a_title_units_and_the_recommendation_first():
    report = simsel.select(shop, PLANS, delta=1, seed=1, **mixed(["quantile limit"]))
    page = report.to_html("<b>Rota</b>", {"wait": "<i>min", "cost": "$x^$"})
    assert "<b>" not in page and "<i>" not in page and "<h1>&lt;b&gt;Rota" in page
    assert "mean cost ($x^$)" in page and re.search(r"<time>\d{4}-\d\d-\d\d", page)
    first_row = re.search("<tbody>(.*?)</tr>", page)[1]
    assert re.findall(r'data-title="(\w+)">(\w+)', first_row)[:2] == [
        ("staff", "3"),
        ("breaks", "0"),
    ]
    assert "How much runs differ" in page and "Which settings matter most" in page
    with pytest.raises(ValueError, match="Did you mean 'wait'"):
        report.to_html(units={"wiat": "min"})


def test_an_interval_that_says_nothing_is_not_shown():
    runs = {"a": [5.0, 5.1, 4.9, 5.2, 5.0], "b": [6.0, 9.0], "c": [7.0, 7.1, 7.2, 6.9, 7.0]}
    report = simsel.analyze(runs, baseline="a")
    assert report.to_frame().low[1] < -20 and "7.5 (no interval yet)" in str(report._repr_html_())


def test_a_search_keeps_to_a_limit_on_settings():
    space = simsel.space(a=(0, 9), b=(0, 9))
    question = {"constraints": ["2*a + b <= 9"], "minimize": False, "budget": 200, "seed": 1}
    report = simsel.select(lambda x, rng: rng.normal(3 * x.a + x.b, 0.1), space, **question)
    runs = report.replications()
    assert (2 * runs.a + runs.b).max() == 9 and report.system == {"a": 4, "b": 1}


def test_an_output_that_is_named_like_a_quantile_is_not_mistaken_for_one():
    def model(x, rng):
        return {"wait": rng.normal(x), "p95(wait)": rng.normal(10 - 3 * x)}

    assert simsel.select(model, [1, 2], objective="p95(wait)", delta=1, seed=1).system == 2
    question = {"objective": "wait", "constraints": "p95(wait) <= 5", "delta": 1, "seed": 1}
    limited = simsel.select(model, [1, 2], **question)
    assert limited.system == 2
    with pytest.raises(simsel.SimulationError, match="another name"):
        simsel.agents.AutoDecide(1).fit(
            simsel.envs.FunctionEnv(model, [1, 2], objective="p95(wait)"), seed=1
        )


def test_differences_of_quantiles_hold_where_the_output_moves_in_steps():
    # With their arms combined as for normal errors, they held in 0.77 of runs.
    wanted = "baseline of a quantile", "late customers"
    (env,) = (case.make() for case in mixed_cases(4, 1.0) if (case.means, case.outputs) == wanted)
    held = [env.holds(AutoDecide(1.0).fit(env, seed=seed).report()) for seed in range(5)]
    assert all(held)


@pytest.mark.parametrize(
    "question", [{"response": "wait"}, {"objective": "wait"}, mixed(["limit", "baseline"])]
)
def test_the_call_on_the_page_of_an_analysis_repeats_it(question, folder):
    report = simsel.analyze(folder / "runs.csv", system=["staff", "breaks"], **question)
    call = report._call
    assert eval(call, {"simsel": simsel, "table": folder / "runs.csv"}) == report


def test_a_column_that_is_named_like_a_quantile_is_still_that_column():
    runs = pd.DataFrame({"plan": list("aabb"), "p95(wait)": [5, 6, 1, 2], "wait": [1, 2, 5, 6]})
    assert simsel.analyze(runs, system="plan", response="p95(wait)").system == "b"
