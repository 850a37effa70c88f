"""The summary line of a job, and its report with a row for each file."""

from __future__ import annotations

import csv
import io
import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from eegzip.batch.outcome import Action, Outcome
from eegzip.batch.walk import IgnoreReason
from eegzip.errors import SettingsError
from eegzip.storage import kinds, outputs, replacing
from eegzip.storage.operation import check_is_not_input
from eegzip.text import csv_cell

_SIZES = ("original_bytes", "archive_bytes", "samples", "ratio", "bits_per_sample")
_COLUMNS = ("source", "output", "status", *_SIZES, "loss", "message")
_DONE = {"compress": "compressed", "decompress": "restored", "test": "OK"}


def summary(
    action: Action, outcomes: Sequence[Outcome], mirrors: bool, compares: bool = False
) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    others = "not recordings" if action == "compress" else "not archives"
    copied = f"{counts['copied']:,} copied"
    if optional := [outcome for outcome in outcomes if outcome.made and outcome.ignore_reason]:
        copied += f" (the mirror's copies include {_reasons(others, optional)})"
    parts = [f"{counts['done']:,} {_DONE[action]}", *[copied] * mirrors]
    parts += [f"{counts[status]:,} {status}" for status in ("skipped", "failed")]
    files = len(outcomes) - counts["unexpected"]  # which have a second outcome
    places = " in the mirror and the dataset together" * compares
    line = f"{files:,} files{places}: {', '.join(parts)}, {counts['ignored']:,} left "
    line += "out" if mirrors else "alone"
    if counts["ignored"] or not mirrors:
        line += f" ({_reasons(others, [o for o in outcomes if o.status == 'ignored'])})"
    if counts["unexpected"]:
        line += f"; {counts['unexpected']:,} unexpected"
    results = [o.result for o in outcomes if o.result and o.status == "done"]
    original = sum(result.original_bytes for result in results)
    archived = sum(result.archive_bytes for result in results)
    if lossy := sum(bool(o.result and o.result.loss) for o in outcomes):
        line += f"; {lossy:,} LOSSY"
    if action == "compress":
        return f"{line}; {original:,} -> {archived:,} bytes, {original - archived:,} saved"
    return f"{line}; {original:,} bytes"


def _reasons(others: str, outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome.ignore_reason for outcome in outcomes)
    if counts.keys() <= {None}:
        return others
    words: dict[IgnoreReason | None, str] = {
        None: others,
        **{why: why.value[1] for why in IgnoreReason},
    }
    return "; ".join(f"{counts[why]:,} {words[why]}" for why in words if counts[why])


class Report:
    """A report file. Its name is checked at the start, so that a long job cannot fail on it."""

    def __init__(self, path: Path, force: bool, inputs: Sequence[Path]) -> None:
        if path.suffix.lower() not in (".csv", ".json"):
            raise SettingsError(f"the report's name must end in .csv or .json, unlike {path}")
        self._path, self._force, self._inputs = path, force, inputs
        outputs.check(path, self._overwrite_check)

    def write(self, outcomes: Sequence[Outcome]) -> None:
        self._inputs = [
            *self._inputs,
            *(o.result.output for o in outcomes if o.result and o.result.output),
        ]
        outputs.write_file(self._path, render(self._path, outcomes), self._overwrite_check)

    def _overwrite_check(self, path: Path) -> None:
        check_is_not_input(path, self._inputs)
        if path.is_symlink() or not _is_report(path):
            if path.is_file() and kinds.holds_samples(path):
                raise SettingsError(f"the report would overwrite {path}, which holds a recording")
            replacing.for_named(self._force)(path)


def _is_report(path: Path) -> bool:
    """Return whether `path` is the report of an earlier run."""
    with path.open(encoding="utf-8", newline="") as file:
        try:
            rows = json.load(file) if path.suffix.lower() == ".json" else csv.DictReader(file)
            if isinstance(rows, csv.DictReader) and tuple(rows.fieldnames or ()) != _COLUMNS:
                return False
            is_table = isinstance(rows, list | csv.DictReader)
            return is_table and all(tuple(row) == _COLUMNS and row["status"] for row in rows)
        except (ValueError, TypeError, RecursionError, csv.Error):
            return False


def render(path: Path, outcomes: Sequence[Outcome]) -> bytes:
    """Return the table in the format that the extension of `path` selects."""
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
    notes = [outcome.ignore_reason.value[0] if outcome.ignore_reason else outcome.message]
    notes += result.warnings if result else ()
    values = [
        str(outcome.source),
        str(result.output) if result and result.output else None,
        outcome.status,
        *(getattr(result, name) if result else None for name in _SIZES),
        result.loss if result else "",
        "; ".join(filter(None, notes)),
    ]
    return dict(zip(_COLUMNS, values, strict=True))
