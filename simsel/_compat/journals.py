"""Journals of version 1, which releases 0.1.0 and 0.2.0 wrote.

Such a journal knows a listed system only by its position. Its header has a description that ends
in a digest of all labels and values and, from 0.2.0 on, the labels. So the list is worked out from
those and from the present systems, and the digest proves it right. The file's lines stay as they
are; the systems are written after them once anything else is.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice, permutations
from pathlib import Path
from typing import Any, NamedTuple

from simsel.display.text import label_text, unaddressed
from simsel.io.journal import digest, parse_line
from simsel.io.plain import plain
from simsel.io.result_records import Record, system_record
from simsel.results.system import System
from simsel.results.table import SearchMark

_LISTED = re.compile(r"(\d+) \((.*)\) ([0-9a-f]{16})", re.DOTALL)
_CONTINUOUS = re.compile(r"Between\([^,]*[.e]|Box\(.*float")
OLD_SEARCH = {"earlier release": SearchMark(None, 0)}  # All its runs count against its budget.
_MOST_TRIED = 100_000  # Systems in all the lists that are tried against the digest.


class PresentStudy(NamedTuple):
    """The systems that are about to run.

    Attributes:
        description: What a journal of version 1 would call a space.
        labels, values: Those of listed systems.
        listed: Gives the table's entry for the listed system at a position.
        point: Gives the table's entry for the point on a line of this very space.
    """

    description: str
    labels: Sequence[Any]
    values: Sequence[Any]
    listed: Callable[[int], System]
    point: Callable[[Mapping[str, Any]], System]


def predates_auto_search(path: Path) -> bool:
    """Whether it is the journal of a search that was begun when `select` had other defaults."""
    if not path.exists():
        return False
    with path.open("rb") as file:
        header = parse_line(file.readline()) or {}
    study = header.get("study", {})
    is_search = "systems" in study and not _LISTED.fullmatch(study["systems"])
    return header.get("version") == 1 and is_search and "default" not in study


def upgraded(
    lines: list[Record],
    study: PresentStudy | None = None,
    refusal: Callable[[str], Exception] = ValueError,
) -> tuple[list[Record], list[Record]]:
    """The lines as version 2 has them, and the listed systems that the file has yet to describe."""
    header, *rest = lines
    header = dict(header)
    if "setup" in header["study"]:
        header["setup"] = header["study"]["setup"]
    description = header["study"]["systems"]
    listed = _LISTED.fullmatch(description)
    if listed is None:
        same_space = study if study and study.description == description else None
        is_continuous = bool(_CONTINUOUS.search(description)) and not header["study"]["crn"]
        header["searches"] = OLD_SEARCH
        return [header, *(_with_point(line, same_space, is_continuous) for line in rest)], []

    described = [record for line in rest for record in line.get("systems", ())]
    if any(record["system"] == 0 for record in described):
        return [header | {"systems": described}, *rest], []
    systems = _from_present_systems(header, listed, study) or _from_header(header, listed)
    if systems is None and study is not None:
        raise refusal(
            f"holds another study: it has the systems {description}. An earlier release wrote "
            "it, and did not say enough to tell which they were. Run it once with those systems "
            "in their order and any new ones after them, or name a new file."
        )
    if systems is None:
        return [header | {"systems": _by_labels_alone(header)}, *rest], []
    return [header | {"systems": systems}, *rest], systems


def _with_point(line: Record, same_space: PresentStudy | None, is_continuous: bool) -> Record:
    if "x" not in line or "point" in line:
        return line
    if same_space is not None:  # It knows the choices that are objects.
        return line | system_record(same_space.point(line)) | {"system": line["system"]}
    return line | {"point": "continuous" if is_continuous else "own stream"}


def _from_present_systems(
    header: Record, listed: re.Match[str], study: PresentStudy | None
) -> list[Record] | None:
    """If none of the journal's systems was dropped."""
    if study is None:
        return None
    size = int(listed[1])
    tried = islice(_likely_orders(header, listed, study), max(_MOST_TRIED // size, 3))
    for positions in tried:
        labels = [study.labels[position] for position in positions]
        values = [study.values[position] for position in positions]
        if digest([labels, values]) == listed[3]:
            records = [system_record(study.listed(position)) for position in positions]
            return [record | {"system": slot} for slot, record in enumerate(records)]
    return None


def _likely_orders(
    header: Record, listed: re.Match[str], study: PresentStudy
) -> Iterator[Sequence[int]]:
    """Positions among the present systems at which the journal's may stand."""
    size, count = int(listed[1]), len(study.labels)
    if size > count:
        return
    yield range(size)
    if "labels" in header:
        by_label = {json.dumps(_as_written(label)): at for at, label in enumerate(study.labels)}
        wanted = [json.dumps(label) for label in header["labels"]]
        if set(wanted) <= set(by_label):
            yield [by_label[label] for label in wanted]
        return
    # Release 0.1.0 wrote only the first three labels.
    by_text = {label_text(label, 30, unaddressed): at for at, label in enumerate(study.labels)}
    first = [by_text[text] for text in listed[2].split("; ")[:3] if text in by_text]
    others = [position for position in range(count) if position not in first]
    for rest in permutations(others, size - len(first)):
        yield [*first, *rest]


def _as_written(label: object) -> object:
    return plain(label) if isinstance(label, Mapping) else label_text(label)


def _from_header(header: Record, listed: re.Match[str]) -> list[Record] | None:
    """If the header has the values, or the labels are the values."""
    candidates = []
    if "setup" in header:
        systems = header["setup"]["systems"]
        values = list(systems.values()) if isinstance(systems, dict) else systems
        candidates.append((list(systems), values))
    labels = header.get("labels", listed[2].split("; "))
    numbers = [_number_or_label(label) for label in labels]
    candidates += [(labels, labels), (numbers, numbers)]
    candidates.append(2 * ([float(each) if type(each) is int else each for each in numbers],))
    if type(numbers[0]) is int:
        candidates.append(2 * (list(range(numbers[0], numbers[0] + int(listed[1]))),))
    for labels, values in candidates:
        if digest([labels, values]) == listed[3]:
            pairs = enumerate(zip(labels, values, strict=True))
            return [{"system": slot, "label": label, "x": x} for slot, (label, x) in pairs]
    return None


def _number_or_label(label: Any) -> Any:
    try:
        return json.loads(label.replace("(", "[").replace(")", "]"))
    except (AttributeError, ValueError):
        return label


def _by_labels_alone(header: Record) -> list[Record]:
    """Enough to show the runs under their labels, but not to give them to a study."""
    return [
        {"system": slot, "label": label, "x": None, "name": f"unknown {slot}"}
        for slot, label in enumerate(header.get("labels", ()))
    ]
