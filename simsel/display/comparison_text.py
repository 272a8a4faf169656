"""A comparison's contents in words and as tables."""

import math
from collections.abc import Mapping
from typing import Any

from simsel.display.text import counted, label_text, number_text, plus_minus_text, table_lines

TITLES = {
    "pcs": "PCS",
    "pgs": "PGS",
    "opportunity_cost": "opportunity cost",
    "regret": "regret",
    "total_reward": "total reward",
    "policy_shortfall": "policy's shortfall",
    "observations": "observations",
    "coverage": "coverage",
}


def comparison_lines(comparison: Mapping[str, Any]) -> list[str]:
    lines = []
    for env, rows in comparison_tables(comparison).items():
        lines += [env, *table_lines(rows), ""]
    return lines + comparison_notes(comparison)


def comparison_tables(comparison: Mapping[str, Any]) -> dict[str, list[list[str]]]:
    """For each environment's title, a header and a row per agent."""
    tables: dict[str, list[list[str]]] = {}
    for row in comparison["summary"]:
        title = env_title(row)
        scores = _scores_shown(comparison, row["env"])
        header = ["agent", *(TITLES[score] for score in scores), "ms/run"]
        cells = [plus_minus_text(*(row[s + end] for end in ("", "_low", "_high"))) for s in scores]
        milliseconds = 1000 * row["seconds"]
        time = f"{milliseconds:,.{int(milliseconds < 100)}f}"
        tables.setdefault(title, [header]).append([label_text(row["agent"]), *cells, time])
    return tables


def _scores_shown(comparison: Mapping[str, Any], env: str) -> list[str]:
    """Those that have a meaning there. Beside a pick's regret, the total reward adds nothing."""
    rows = [row for row in comparison["summary"] if row["env"] == env]
    scores = [score for score in TITLES if any(not math.isnan(row[score]) for row in rows)]
    left_out = set() if comparison["delta"] > 0 else {"pgs"}
    if rows[0]["stationary"] and not rows[0]["truth_estimated"]:
        left_out.add("total_reward")
    return [score for score in scores if score not in left_out]


def env_title(row: Mapping[str, Any]) -> str:
    if not row["stationary"]:
        return f"{label_text(row['env'])} (the means change)"
    if row["against_best_found"]:
        return f"{label_text(row['env'])} (optimum unknown: scored against the best pick found)"
    return label_text(row["env"]) + " (true means estimated)" * row["truth_estimated"]


def comparison_notes(comparison: Mapping[str, Any]) -> list[str]:
    counts = [row["runs"] for row in comparison["summary"]]
    runs = f"{min(counts):,} to " * (min(counts) < max(counts)) + counted(max(counts), "run")
    runs = "Interrupted after " * comparison["interrupted"] + runs
    meaning = "PCS: the share of runs that pick a best system."
    if comparison["delta"] > 0:
        meaning += f" PGS: one less than {comparison['delta']:g} short of it."
    meanings = [meaning] if any(row["stationary"] for row in comparison["summary"]) else []
    if any(not (row["stationary"] or math.isnan(row["regret"])) for row in comparison["summary"]):
        meanings.append("Where the means change, regret is against each step's best arm.")
    if any(not math.isnan(row["policy_shortfall"]) for row in comparison["summary"]):
        meanings.append("A policy's shortfall is its mean regret on fresh contexts, after the run.")
    warnings = [f"Warning: {warning}" for warning in comparison["warnings"]]
    return [
        *meanings,
        f"{runs} each, seed {comparison['seed']}; ± spans a 95% interval.",
        *warnings,
    ]


def comparison_answers(comparison: Mapping[str, Any]) -> list[str]:
    """For each environment, who picks best, and whether the paired intervals bear that out."""
    envs = dict.fromkeys(row["env"] for row in comparison["summary"])
    return [_answer_for(env, comparison) for env in envs]


def _answer_for(env: str, comparison: Mapping[str, Any]) -> str:
    rows = [row for row in comparison["summary"] if row["env"] == env]
    score, extreme, side = "opportunity_cost", "lowest", "below"
    if not rows[0]["stationary"]:
        score = "regret"
    if not rows[0]["stationary"] and math.isnan(rows[0]["regret"]):
        score, extreme, side = "total_reward", "highest", "above"
    scored = [row for row in rows if not math.isnan(row[score])]
    if not scored:
        return f"On {label_text(env)}, no agent found a feasible pick."
    best = (min if extreme == "lowest" else max)(scored, key=lambda row: row[score])
    close = [
        label_text(pair["baseline" if pair["agent"] == best["agent"] else "agent"])
        for pair in comparison["differences"]
        if pair["env"] == env
        and best["agent"] in (pair["agent"], pair["baseline"])
        and not (pair[f"{score}_low"] > 0 or pair[f"{score}_high"] < 0)
    ]
    article = "an" if score == "opportunity_cost" else "a"
    claim = f"the {extreme} {TITLES[score]}," if len(rows) > 1 else f"{article} {TITLES[score]} of"
    answer = (
        f"On {label_text(env)}, {label_text(best['agent'])} has {claim} {number_text(best[score])} "
        f"from {best['observations']:,.0f} observations"
    )
    return f"{answer}, but not clearly {side} {', '.join(close)}." if close else f"{answer}."


def comparison_assumptions(comparison: Mapping[str, Any]) -> list[str]:
    lines = [
        "In each run, all agents had the same seed. In a simsel environment they then face the "
        "same data; in another, the noise that a system gives may depend on the order of the "
        "actions. The ranking is for these problems and "
        "budgets only, and agents may have spent different amounts.",
        "Regret sums, over the observations taken, how far each one's true mean fell short of the "
        "best.",
        "Each interval holds at 95% by itself, not together with the others.",
    ]
    if any(row["stationary"] for row in comparison["summary"]):
        lines.insert(
            2,
            "Opportunity cost is that shortfall for the pick. Coverage is the share of runs whose "
            "interval held the pick's true mean.",
        )
    if any(row["truth_estimated"] for row in comparison["summary"]):
        lines.append(
            "Estimated true means come from replications that no agent saw. The intervals are "
            "widened to allow for their error."
        )
    return lines
