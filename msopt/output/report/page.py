"""The sections of a report as HTML. All text passes through `_text`."""

import base64
import html
import re
from collections.abc import Iterator
from importlib import resources

from msopt.output import charts
from msopt.output.formats import cell_text, column_groups, numeric_columns, text_rows
from msopt.output.report.findings import findings
from msopt.output.report.mathml import Notation
from msopt.output.report.sections import Section, plain_words
from msopt.results import Result, Table
from msopt.results.report import ReportResult
from msopt.spec.types import Spec
from msopt.verbs.report_saved import option_words
from msopt.version import __version__

_PAGE_WIDTH = 95  # in characters of a printed table
_MOST_ROWS = 500
_UNBROKEN_ROWS = 25
_NOTHING_FETCHED = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(report: ReportResult) -> str:
    made, spec = report.provenance, report.spec
    title = _text(report.title)
    style = (resources.files(__package__) / "style.css").read_text(encoding="utf-8")
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_NOTHING_FETCHED}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>",
        f"<header>\n<h1>{title}</h1>",
    ]
    if spec is not None and spec.description:
        paragraphs = "\n".join(map(_text, spec.description.splitlines()))
        lines.append(f'<p class="description">{paragraphs}</p>')
    if found := findings(report):
        items = (f"<li>{_text(finding)}</li>" for finding in found)
        lines += ['<section id="findings">\n<h2>Findings</h2>\n<ul>', *items, "</ul>\n</section>"]
    if report.warnings:
        items = (_paragraph(f"Warning: {plain_words(warning)}.") for warning in report.warnings)
        lines += ['<div class="warnings">', *items, "</div>"]
    options = option_words(made.options, made.timing, report.view)
    lines.append(_paragraph(f"Run with {options}.", "note"))
    links = (f'<li><a href="#{s.key}">{_text(s.title)}</a></li>' for s in report.sections)
    lines += ["<nav><ol>", *links, "</ol></nav>\n</header>\n<main>"]
    for number, section in enumerate(report.sections, 1):
        lines.append(f'<section id="{section.key}">\n<h2>{number}. {_text(section.title)}</h2>')
        if section.key == "model" and spec is not None:
            lines += _equations(spec)
        lines += [*_section(section), "</section>"]
    lines.append(f"</main>\n<footer>msopt {__version__}; spec hash {_text(made.hash)}</footer>")
    return "\n".join([*lines, "</body>\n</html>\n"])


def _text(text: str) -> str:
    return html.escape(cell_text(text))


def _paragraph(text: str, kind: str = "") -> str:
    content = re.sub(r"`([^`]+)`", r"<code>\1</code>", _text(text))
    return f'<p class="{kind}">{content}</p>' if kind else f"<p>{content}</p>"


def _section(section: Section) -> Iterator[str]:
    if section.reason:
        yield _paragraph(f"Not included: {section.reason.rstrip('.')}.", "absent")
    yield from map(_paragraph, section.text)
    for table in section.tables:
        yield from _table(table, titled=table.title != section.title)
    if section.charted is not None:
        yield from _figures(section.charted)


def _equations(spec: Spec) -> Iterator[str]:
    def line(formula: str, tag: str = "") -> str:
        tag = f'<span class="tag">{_text(tag)}</span>'
        return f'<div class="equation"><div class="formula">{formula}</div>{tag}</div>'

    notation = Notation.of(spec)
    for number, equation in enumerate(spec.equations, 1):
        yield line(notation.equation(equation), f"({number})")
    if spec.loss is not None:
        yield from ["<h3>Loss per period</h3>", line(notation.loss(spec.loss))]
    if spec.scores:
        yield "<h3>Scores, which are reported and never optimised</h3>"
        yield from (line(notation.loss(score), name) for name, score in spec.scores.items())
    if spec.rules:
        yield "<h3>Simple rules</h3>"
        for name, rule in spec.rules.items():
            own = notation.with_switching(rule.per_regime)
            yield from (line(own.equation(equation), name) for equation in rule.equations)


def _table(table: Table, *, titled: bool) -> Iterator[str]:
    numeric, rows = numeric_columns(table), text_rows(table)

    def row(tag: str, cells: list[str], columns: list[int]) -> str:
        kinds = (' class="number"' if numeric[k] else "" for k in columns)
        parts = (
            f"<{tag}{a}>{_text(cells[k])}</{tag}>" for k, a in zip(columns, kinds, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    # A cell wraps at its spaces, so a column needs the width of its longest word.
    by_column = zip(table.columns, *rows[:_MOST_ROWS], strict=True)
    widths = [2 + max(map(len, " ".join(cells).split(" "))) for cells in by_column]
    layout = "short" if len(rows) <= _UNBROKEN_ROWS else "long"
    if layout == "long" and sum(widths) < _PAGE_WIDTH / 2:
        layout = "narrow"
    yield f'<div class="table {layout}">'
    if titled:
        yield f"<h3>{_text(table.title)}</h3>"
    for columns in column_groups(widths, numeric, _PAGE_WIDTH):
        yield f"<table>\n<thead>{row('th', list(table.columns), columns)}</thead>\n<tbody>"
        yield from (row("td", cells, columns) for cells in rows[:_MOST_ROWS])
        yield "</tbody>\n</table>"
    if len(rows) > _MOST_ROWS:
        yield _paragraph(f"The first {_MOST_ROWS} of {len(rows):,} rows are shown.", "note")
    if table.note:
        yield _paragraph(table.note, "note")
    yield "</div>"


def _figures(result: Result) -> Iterator[str]:
    """Each chart is an image of its own, so that the ids inside two of them cannot clash."""
    for figure in charts.plot(result).values():
        image = base64.b64encode(charts.image_bytes(figure, "svg")).decode()
        label = _text(figure.get_suptitle())
        yield f'<figure><img alt="{label}" src="data:image/svg+xml;base64,{image}"/></figure>'
