"""The account of a job: a line of totals, and a table with a row for each file."""

from __future__ import annotations

import csv
import io
import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from eegzip.batch.tasks import Action, Outcome
from eegzip.errors import SettingsError
from eegzip.text import csv_cell

_SIZES = ("original_bytes", "archive_bytes", "samples", "ratio", "bits_per_sample")
_COLUMNS = ("source", "output", "status", *_SIZES, "loss", "message")
_DONE = {"compress": "compressed", "decompress": "restored", "test": "OK"}


def summary(action: Action, outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    others = "not recordings" if action == "compress" else "not archives"
    line = (
        f"{len(outcomes):,} files: {counts['done']:,} {_DONE[action]}, {counts['skipped']:,} "
        f"skipped, {counts['failed']:,} failed, {counts['ignored']:,} left alone ({others})"
    )
    results = [o.result for o in outcomes if o.result and o.status == "done"]
    original = sum(result.original_bytes for result in results)
    archived = sum(result.archive_bytes for result in results)
    if lossy := sum(bool(o.result and o.result.loss) for o in outcomes):
        line += f"; {lossy:,} LOSSY"
    if action == "compress":
        return f"{line}; {original:,} -> {archived:,} bytes, {original - archived:,} saved"
    return f"{line}; {original:,} bytes"


def check_name(path: Path) -> None:
    """A report replaces an older one without asking, so its name must not be a recording's."""
    if path.suffix.lower() not in (".csv", ".json"):
        raise SettingsError(f"the report's name must end in .csv or .json, unlike {path}")


def render(path: Path, outcomes: Sequence[Outcome]) -> bytes:
    """The table, in the format that `path` ends in."""
    rows = [_row(outcome) for outcome in sorted(outcomes, key=lambda outcome: outcome.source)]
    if path.suffix.lower() == ".json":
        return json.dumps(rows, indent=2).encode() + b"\n"
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    writer.writerows([csv_cell(v) if isinstance(v, str) else v for v in r.values()] for r in rows)
    return text.getvalue().encode()


def _row(outcome: Outcome) -> dict[str, object]:
    result = outcome.result
    values = [
        str(outcome.source),
        str(result.output) if result and result.output else None,
        outcome.status,
        *(getattr(result, name) if result else None for name in _SIZES),
        result.loss if result else "",
        "; ".join(result.warnings) if result else outcome.message,
    ]
    return dict(zip(_COLUMNS, values, strict=True))
