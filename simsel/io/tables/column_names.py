"""What the usual names of columns and rows mean."""

import re
from typing import Any

_RUN = (
    r"rep|repl|replica|replicate|replication|repeat|repetition|fold|run|trial|iter|iteration|sample"
    r"|obs|observation|lauf|wiederholung|replikation|réplication|réplica|répétition"
)
_NUMBER = r"(?: ?(?:number|num|no|nr|id|index|idx|#))?"
_SYSTEM = (
    r"system|scenario|design|design point|alternative|config|configuration|policy|variant|option"
    r"|treatment|strategy|arm|experiment|case|model|name|label|szenario|scénario|escenario"
)

SEED = re.compile(rf"(?:\w+ |random|rng)?seeds?{_NUMBER}|(?:rng|random(?: number)?) st(?:ream|ate)")
RUN = re.compile(rf"(?:sim |simulation |# ?)?(?:{_RUN})s?{_NUMBER}")
REPLICATION = re.compile(f"{RUN.pattern}|{SEED.pattern}")
ROW_NUMBER = re.compile(r"#|no|nr|id|index|idx|row|unnamed \d+")
NUMBERED_RUN = re.compile(rf"(?:{_RUN}|seed|r|day) ?#? ?\d+")
SYSTEM = re.compile(rf"(?:{_SYSTEM})s?(?:{_NUMBER}| ?name| ?label)")
# These name systems only in a column of text, since one of numbers may be a system's results.
METHOD = re.compile(
    r"(?:\w+ )?(?:algo|algorithm|alg|method|solver|optimi[sz]er|classifier|learner|heuristic"
    r"|scheduler|implementation|impl|library|framework|approach|technique|command|benchmark)"
    r"(?: ?name)?"
)
TASK = re.compile(
    r"(?:test )?(?:task|data ?set|instance|problem|game|env|environment|site|question|corpus"
    rf"|workload|subject)(?:{_NUMBER}| ?name)"
)
SETTING = re.compile(
    r"(?:\w+ )*(?:size|threads|workers|cores|procs|processes|depth|lr|learning rate|dropout|alpha"
    r"|gamma|lambda|epsilon|temperature|layers|dim|dimension)|params? .+|n|k"
)
OUTCOME = re.compile(
    r"(?:\w+ )*(?:status|outcome|error|failure|exception|message|reason|remark|note|comment|winner"
    r"|prediction|predicted|answer|output|exit code)s?"
)
UNIT = re.compile(r"(?:\w+ )*\w*units?")
TIME = re.compile(r"(?:sim |simulation )?(?:t|time|clock|timestamp|step|ticks?|date|day)(?: \w+)?")
STEP = re.compile(r"(?:sim |simulation |global )?(?:(?:time ?)?steps?|ticks?|epoch|generation)")
CLOCK = re.compile(
    rf"{STEP.pattern}|(?:sim |simulation |event )?(?:t|time|now|clock|round|period|hour|day|week)"
)
METRIC = re.compile(
    r"(?:metric|measure|statistic|stat|output|kpi|indicator|response|tag)s?(?: ?name)?"
)
VALUE = re.compile(r"(?:metric )?(?:value|val|result)s?")
MEASURES = re.compile(
    r"\b(wait|delay|latency|time|duration|makespan|tardiness|queue|length|wip|backlog|stock|inventory"
    r"|util|occupancy|idle|busy|throughput|served|processed|completed|arriv|lost|balk|reneg|count"
    r"|num\b|total|cost|profit|revenue|sales|rate\b|share|percent|pct|loss|error|accuracy|reward"
    r"|return|score|energy|distance|speed|level)"
)
DATE = re.compile(r"(?:\w+ )?(?:date|datum|fecha|datetime|timestamp)")
TOTAL = re.compile(r"(?:grand )?(?:total|sum|summe|gesamt)s?")
SUMMARY = re.compile(
    rf"{TOTAL.pattern}|mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|var(?:iance)?"
    r"|sd|std|st ?d? ?dev|standard (?:deviation|error)|half ?width|mittelwert|moyenne"
)


def is_called(pattern: re.Pattern[str], name: Any) -> bool:
    """Whether a name has that meaning, whatever its letter case and punctuation."""
    return pattern.fullmatch(" ".join(re.findall(r"[^\W_]+|#", str(name).lower()))) is not None
