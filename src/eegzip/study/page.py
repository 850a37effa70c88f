"""The study's findings as CSV tables and one self-contained HTML page."""

from __future__ import annotations

import base64
import csv
import io
from html import escape

from eegzip import __version__
from eegzip.study import charts
from eegzip.study.experiments import Findings, Row, Table
from eegzip.text import printable

PAGE = "report.html"
_HEADINGS = {"bits": "bits per sample", "share": "share of the original", "k": "mean k"}
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2530; max-width: 1040px }
body { margin: 2em auto; padding: 0 1em }
h2 { font-size: 1.15em; margin: 2em 0 0; padding-top: .8em; border-top: 1px solid #d5dae0 }
p { margin: .2em 0 .8em; color: #4a5563 }
section > div { display: flex; flex-wrap: wrap; gap: 1em 2em }
section > div { align-items: start; justify-content: space-between }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em .8em .2em 0; text-align: left; white-space: nowrap }
th { border-bottom: 1px solid #8a94a0; font-weight: 600 }
small { color: #6b7582 }
img { max-width: 100%; height: auto }
"""


def render(findings: Findings, with_plots: bool) -> dict[str, bytes]:
    """Return the content of each output file, by name."""
    tables = [*findings.tables, findings.histograms]
    files = {f"{table.name}.csv": _csv(table.rows) for table in tables}
    return files | {PAGE: _page(findings, with_plots).encode()}


def _csv(rows: list[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0] if rows else [], lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {k: f"{v:.6g}" if isinstance(v, float) else v for k, v in r.items()} for r in rows
    )
    return text.getvalue().encode()


def _page(findings: Findings, with_plots: bool) -> str:
    base, subjects = findings.base, findings.subjects
    names = ", ".join(escape(printable(subject.path.name)) for subject in subjects)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>eegzip study</title><style>{_STYLE}</style><h1>The classic method, measured</h1>",
        f"<p>{sum(len(subject.numbers) for subject in subjects):,} signals in {len(subjects):,} "
        f"recording(s), with eegzip {__version__}. Each size is that of a whole archive, which was "
        "decoded and checked. Figures are the mean ± the standard deviation over signals.</p>",
        f"<p>Unless a table varies them: P = {base.order}, N = {base.contexts}, combination 4, "
        f"bias cancellation {'on' if base.bias_cancellation else 'off'}.</p>",
        f"<details><summary>The recordings</summary><p>{names}</p></details>",
        "" if with_plots else "<p>There are no plots, because Matplotlib was not installed.</p>",
    ]
    for table in findings.tables:
        picture = _image(charts.of_table(table), table.title) if with_plots else ""
        parts.append(_section(table, _html_table(table.rows) + picture))
    table = findings.histograms
    drawn = with_plots and table.rows
    parts.append(_section(table, _image(charts.of_histograms(table), table.title) if drawn else ""))
    return "\n".join(parts) + "</html>\n"


def _section(table: Table, content: str) -> str:
    link = f'<a href="{table.name}.csv">CSV</a>'
    return (
        f"<section><h2>{table.title}</h2><p>{table.note} {link}</p><div>{content}</div></section>"
    )


def _html_table(rows: list[Row]) -> str:
    def cell(row: Row, key: str) -> str:
        if f"{key}_sd" not in row:
            return escape(str(row[key]))
        digits = 3 if abs(row[key]) < 100 else 0
        return f"{row[key]:,.{digits}f} <small>± {row[f'{key}_sd']:,.{digits}f}</small>"

    keys = [
        k for k in rows[0] if not (k.endswith(("_sd", "_variance")) and f"{k}_sd" not in rows[0])
    ]
    head = "".join(f"<th>{_HEADINGS.get(key, key.replace('_', ' '))}</th>" for key in keys)
    body = ("".join(f"<td>{cell(row, key)}</td>" for key in keys) for row in rows)
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in (head, *body)) + "</table>"


def _image(png: bytes | None, title: str) -> str:
    if png is None:
        return ""
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return f'<img alt="{title}" srcset="{source} 2x">'
