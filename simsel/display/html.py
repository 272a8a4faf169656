"""Reports and comparisons as HTML that needs no other file."""

import base64
import datetime
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from simsel.display.comparison_plot import plot_comparison
from simsel.display.comparison_text import (
    comparison_answers,
    comparison_assumptions,
    comparison_notes,
    comparison_tables,
)
from simsel.display.page_text import (
    default_title,
    recommendation,
    report_assumptions,
    table_notes,
)
from simsel.display.report_plot import page_figures
from simsel.display.report_table import page_tables, report_table
from simsel.display.report_text import finding_lines, note_lines, promise_line, report_lines
from simsel.display.spread_plots import plot_effects, plot_spread
from simsel.display.systems import figure_name
from simsel.display.text import label_text
from simsel.display.trust_text import caution_line

_MOST_ROWS = 5000
_MOST_UNSCROLLED = 40  # Rows. A longer table scrolls, so that what follows it can be found.
# Characters that fit across the page. A wider table is shown as cards, as all are on a phone.
_WIDEST_TABLE = 104
_BROKEN_WORD = 9  # Characters. The width that the style keeps for a word that may be broken.
_LONG_CELL = 16  # Characters. A longer word may be broken anywhere.
_CARDS = """
TABLE, TABLE tbody { display: block }
TABLE thead, TABLE td:empty { display: none }
TABLE tr { display: grid; grid-template-columns: repeat(auto-fill, minmax(8rem, 1fr));
  border-bottom: 2px solid #bbb; padding: .3rem 0 }
TABLE td { text-align: left; border: 0; overflow-wrap: anywhere }
TABLE td::before { content: attr(data-title); display: block; font-size: .8rem; color: #555 }
"""
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 68rem; margin: 2rem auto; padding: 0 1rem;
  color: #1a1a1a; background: #fff }
h1 { font-size: 1.45rem; line-height: 1.3 }
h2 { font-size: 1.1rem; margin-top: 2rem }
h1, h3, p, li { overflow-wrap: anywhere }
p { margin: .4rem 0 }
img { max-width: 100%; margin-top: 1rem }
figure { display: inline-block; vertical-align: top; width: calc(50% - 1rem);
  margin: 0 1rem 1rem 0; break-inside: avoid }
@media screen and (max-width: 50rem) { figure { width: 100%; margin-right: 0 } }
figcaption { font-size: .9rem; color: #444; overflow-wrap: anywhere }
.warning { background: #fff4e0; border-left: 4px solid #e69f00; padding: .4rem .7rem }
.table { max-height: 34rem; overflow: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .92rem }
th { position: sticky; top: 0; background: #f2f2f2 }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #ddd;
  white-space: nowrap }
th:first-child, td:first-child { text-align: left; white-space: normal; min-width: 9.5rem;
  overflow-wrap: anywhere }
pre { background: #f2f2f2; padding: .7rem; white-space: pre-wrap; overflow-wrap: anywhere }
.answer { font-size: 1.25rem; font-weight: 600; margin: .8rem 0 }
.note { font-size: .9rem; color: #444 }
.systems { max-height: none; overflow: visible; margin: 1rem 0 }
.systems.long { max-height: 44rem; overflow: auto }
.systems table { min-width: 50% }
.systems th, .systems td { white-space: normal; vertical-align: top; min-width: 0;
  padding: .25rem .45rem; overflow-wrap: normal }
.systems th { vertical-align: bottom; max-width: 9rem }
.systems .wraps { overflow-wrap: anywhere; min-width: 5rem }
.systems small { display: block; color: #555; font-size: .85em }
.systems .chosen { background: #fdf0e6; print-color-adjust: exact }
@media print {
  body { font-size: 10pt; margin: 0 }
  h2 { break-after: avoid }
  .table, .systems.long { max-height: none; overflow: visible }
  table { font-size: 7.5pt }
  th { position: static }
  th, td { white-space: normal; padding: .15rem .3rem }
  .systems th, .systems td { padding: .15rem .2rem }
  tr { break-inside: avoid }
}
"""
_STYLE += _CARDS.replace("TABLE", ".systems .cards")
_STYLE += f"@media screen and (max-width: 64rem) {{{_CARDS.replace('TABLE', '.systems table')}}}"


def report_fragment(report: Mapping[str, Any]) -> str:
    answer, *rest = report_lines(report)
    rows, caption = report_table(report, 10)
    notes = _paragraphs(caption.splitlines())
    return f"<h3>{escape(answer)}</h3>{_paragraphs(rest)}{_table(rows)}{notes}"


def report_page(report: Mapping[str, Any], repeat: str, title: str | None = None) -> str:
    """`report` also has the `units`, `spreads` and `effects` that only a page shows."""
    today = datetime.date.today().isoformat()
    lines = [promise_line(report), caution_line(report), *finding_lines(report)]
    parts = [
        f'<p class="answer">{escape(recommendation(report))}</p>',
        _paragraphs(line for line in [*lines, *note_lines(report)] if line),
        f'<p class="note">This page was made on <time>{today}</time>.</p>',
    ]
    if report["observations"]:
        parts += ["<h2>Results by system</h2>", _results(report)]
        parts += _section("What the answer rests on", page_figures(report))
        parts += _section("How much runs differ", _spread_figures(report))
        parts += _section("Which settings matter most", _effect_figures(report))
    title = default_title(report) if title is None else str(title)
    return _page(title, "".join(parts), report_assumptions(report), repeat)


def _results(report: Mapping[str, Any]) -> str:
    tables, caption = page_tables(report, _MOST_ROWS)
    n_chosen = 0
    if report["kind"] != "estimate":
        n_chosen = int(report["systems"].get("frontier", report["systems"]["best"]).sum())
    first, *others = (_systems_table(rows, n_chosen) for rows in tables)
    notes = "".join(f'<p class="note">{escape(note)}</p>' for note in table_notes(report))
    further = f"<h3>Other outputs</h3>{''.join(others)}" if others else ""
    return f"{_paragraphs([caption])}{first}{notes}{further}"


def _section(heading: str, figures: Iterable[tuple[str, Any]]) -> list[str]:
    parts = [
        f"<figure>{_image(figure, caption)}<figcaption>{escape(caption)}</figcaption></figure>"
        for caption, figure in figures
    ]
    return [f"<h2>{heading}</h2>", *parts] if parts else []


def _spread_figures(report: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for output, runs in report["spreads"].items():
        caption = (
            f"How {label_text(output or 'the output')} is spread from run to run in the leading "
            "systems. Dots are single values, a box holds their middle half, and the black line "
            "is the median."
        )
        yield caption, plot_spread(report, output, runs)


def _effect_figures(report: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, effects in report["effects"].items():
        caption = (
            f"How much of the differences in the {figure_name(report, name)} each setting explains "
            "alone, with chance taken out. The rest comes from settings that act together."
        )
        yield caption, plot_effects(report, name, effects)


def _systems_table(rows: Sequence[Sequence[str]], n_chosen: int) -> str:
    """A table that wraps to fit. Its first `n_chosen` systems are marked."""
    titles, *body = rows
    head = "".join(f"<th{_wrapping(title)}>{escape(title)}</th>" for title in titles)
    lines = []
    for place, row in enumerate(body):
        cells = "".join(_cell(*pair) for pair in zip(titles, row, strict=True))
        lines.append(
            f'<tr class="chosen">{cells}</tr>' if place < n_chosen else f"<tr>{cells}</tr>"
        )
    box = "table systems long" if len(body) > _MOST_UNSCROLLED else "table systems"
    opening = '<table class="cards">' if _least_width(rows) > _WIDEST_TABLE else "<table>"
    return (
        f'<div class="{box}">{opening}<thead><tr>{head}</tr></thead>'
        f"<tbody>{''.join(lines)}</tbody></table></div>"
    )


def _least_width(rows: Sequence[Sequence[str]]) -> float:
    """In characters, with each column as narrow as its longest word, and a gap after it."""
    width = 0.0
    for column in zip(*rows, strict=True):
        lengths = [len(word) for cell in column for word in cell.split()]
        width += 1.5 + max((_BROKEN_WORD if n > _LONG_CELL else n for n in lengths), default=0)
    return width


def _cell(title: str, text: str) -> str:
    """An estimate's interval goes on a line of its own."""
    content = escape(text)
    if estimate := re.fullmatch(r"([-+0-9.,e]+) (\(.*)", text):
        interval = escape(estimate[2]).replace("), or ", ")<br>or ")
        content = f"{escape(estimate[1])} <small>{interval}</small>"
    return f'<td data-title="{escape(title)}"{_wrapping(text)}>{content}</td>'


def _wrapping(text: str) -> str:
    return ' class="wraps"' if any(len(word) > _LONG_CELL for word in text.split()) else ""


def comparison_fragment(comparison: Mapping[str, Any]) -> str:
    tables = comparison_tables(comparison).items()
    parts = [f"<h3>{escape(title)}</h3>{_table(rows)}" for title, rows in tables]
    return "".join(parts) + _paragraphs(comparison_notes(comparison))


def comparison_page(comparison: Mapping[str, Any], repeat: str) -> str:
    answers = comparison_answers(comparison)
    title = answers.pop() if len(answers) == 1 else f"A comparison on {len(answers)} problems"
    figure = plot_comparison(comparison, on_screen=False)
    findings = _paragraphs(answers) + _image(figure, "Each agent's scores against the budget")
    findings += f"<h2>Scores</h2>{comparison_fragment(comparison)}"
    return _page(title, findings, comparison_assumptions(comparison), repeat)


def _page(title: str, findings: str, assumptions: Iterable[str], repeat: str) -> str:
    listed = "".join(f"<li>{escape(line)}</li>" for line in assumptions)
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>"
        f"<h1>{escape(title)}</h1>{findings}<h2>Method and assumptions</h2><ul>{listed}</ul>"
        f"<h2>How to repeat it</h2><pre>{escape(repeat)}</pre><p>{_versions()}</p></body></html>"
    )


def _versions() -> str:
    try:
        return f"Made with simsel {version('simsel')} and NumPy {version('numpy')}."
    except PackageNotFoundError:  # Run from a checkout that is not installed.
        return "Made with simsel."


def _paragraphs(lines: Iterable[str]) -> str:
    opening = {True: '<p class="warning">', False: "<p>"}
    return "".join(f"{opening[line.startswith('Warning:')]}{escape(line)}</p>" for line in lines)


def _table(rows: Sequence[Sequence[str]]) -> str:
    def cells(row: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in row)}</tr>"

    head, body = cells(rows[0], "th"), "".join(cells(row, "td") for row in rows[1:])
    return f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _image(figure: Any, description: str) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'
