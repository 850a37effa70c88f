"""Finds where a table's rows begin, and the names of its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence

from eegzip.formats.table.dialect import BLANK, MOST_COLUMNS, NUMBER, TEXT, TIME, Dialect, Heading
from eegzip.formats.table.lines import Line, Start, is_comment, read_line, split
from eegzip.text import decode_field

TIME_LABEL = re.compile(
    r"(unix|lsl|elapsed)?[ _.]?(time[ _]?(stamps?)?s?|zeit|temps|tiempo)"
    r"([ _.(\[/:].*|[mun]s|sec.*)?"
    r"|(t|sec(ond)?s|ms)([ _]?[(\[/]?([muµn]?s|sec)[)\]]?)?",
    re.I,
)

# More columns than this, and than rows, mean that time runs along the lines.
_USUAL_COLUMNS = 300
_MOST_LINES_ABOVE = 40  # that may be its header
_UNIX_TIMES = re.compile(r"1\d{9}(\d{3})*([.,]\d*)?|1[.,]\d{9,}[eE]\+?0*9")


def find_heading(
    start: Start, lines: Sequence[re.Match[bytes]], dialect: Dialect, rows: Sequence[Line]
) -> Heading | None:
    separator, point, kinds, _ = dialect
    if not (texts := _up_to_a_row(lines, dialect, rows)):
        return None
    line, first = lines[len(texts) - 1], read_line(texts[-1], separator, point)
    place, warnings = len(texts) - 1, []
    while place and _is_row_with_holes(texts[place - 1], dialect):
        place -= 1
    labels = _find_labels(texts[:place], dialect)
    is_wide = len(kinds) > _USUAL_COLUMNS and not start.has_more_lines_than(len(kinds), line)
    if len(kinds) > MOST_COLUMNS or (is_wide and not labels):
        # Where the first line begins with an empty cell, the others begin with their names.
        lengthwise = Dialect(separator, point, skipped=int(not first.cells[0]))
        if _counts_columns(first.cells[:-1]) and lines[len(texts) :]:
            line = lines[len(texts)]
        warning = "its lines are long and few, so each line is read as a channel"
        return Heading(lengthwise, start.encoding, start.lead(line.start()), warnings=(warning,))
    if len(rows) < 2 or NUMBER not in kinds:
        return None
    top = read_line(texts[place], separator, point).cells
    if not labels and place + 1 < len(lines) and any(_counts_columns(top, n) for n in (0, 1)):
        has_fractions = any(point in cell for row in rows for cell in row.cells)
        # A row of samples may well be "0" or "1,2".
        if len(top) > (1 if "0" in top else 2) and (has_fractions or not top[0]):
            labels, place = top, place + 1
        else:
            warnings.append("its first line may number the columns, but is read as samples")
    if not labels and separator == "," and _may_be_one_column(rows):
        if len(above := texts[:place]) == 1 and not is_comment(above[0]):
            dialect, labels = Dialect(";", ",", bytes([NUMBER])), [above[0].strip()]
        else:
            warnings.append("its commas may be decimal marks, but are read as separators")
    if not labels and place and not is_comment(texts[place - 1]) and separator in texts[place - 1]:
        warnings.append("the line above its rows does not fit its columns, so those are numbered")
    if not labels and not start.has_more_lines_than(len(kinds), lines[len(lines) // 2]):
        warnings.append("it has more columns than rows, but each column is read as a channel")
    if point == "," and _may_mark_thousands(rows):
        warnings.append("its commas may mark thousands, but are read as decimal marks")
    kinds = dialect.kinds.ljust(len(labels), bytes([BLANK]))[:MOST_COLUMNS]
    labels = [*labels, *[""] * len(kinds)][: len(kinds)]
    dialect = dialect._replace(kinds=_with_times(kinds, labels, rows[-1].cells))
    lead = start.lead(lines[place].start())
    # The first samples may be missing. An event's line has more words than a row.
    early = (read_line(text, separator, point) for text in texts[place:])
    first = next((row for row in early if row.kinds.count(TEXT) <= first.kinds.count(TEXT)), first)
    return Heading(dialect, start.encoding, lead, labels, first.cells, (*warnings,))


def _up_to_a_row(
    lines: Sequence[re.Match[bytes]], dialect: Dialect, rows: Sequence[Line]
) -> list[str]:
    """The lines up to the first that has about as many numbers as the `rows` have."""
    counts, texts = sorted(row.numbers for row in rows), []
    fewest = max(counts[0], counts[len(counts) // 2] // 2)
    for line in lines:
        texts.append(text := decode_field(line[0]))
        row = read_line(text, dialect.separator, dialect.point)
        if 2 * row.numbers > fewest and not (row.is_heading(dialect.kinds) or is_comment(text)):
            return texts
    return []


def _is_row_with_holes(text: str, dialect: Dialect) -> bool:
    line = read_line(text, dialect.separator, dialect.point)
    is_full = len(line.cells) >= len(dialect.kinds) and not is_comment(text)
    return is_full and not line.is_heading(dialect.kinds)


def _counts_columns(cells: Sequence[str], first: int = 0) -> bool:
    """Return whether the cells count up, as pandas labels columns that have no names."""
    cells = cells if cells[0] else cells[1:]
    return bool(cells) and cells == [str(first + number) for number in range(len(cells))]


def _may_be_one_column(rows: Sequence[Line]) -> bool:
    pattern = re.compile(r"-?\d+(,\d+)?")
    return all(pattern.fullmatch(",".join(row.cells)) for row in rows)


def _may_mark_thousands(rows: Sequence[Line]) -> bool:
    """Return whether a column has only numbers such as 987 and 1,234."""
    pattern = re.compile(r"-?(\d{1,3}|[1-9]\d?\d?,\d\d\d)")
    return any(
        all(map(pattern.fullmatch, cells)) and len({"," in cell for cell in cells}) == 2
        for cells in zip(*(row.cells for row in rows), strict=False)
    )


def _find_labels(above: Sequence[str], dialect: Dialect) -> list[str]:
    """Return the labels from the candidate line that has the most distinct names."""
    count, best, best_rank = len(dialect.kinds.rstrip(bytes([BLANK]))), list[str](), (0, False)
    for text in above[-_MOST_LINES_ABOVE:]:
        if listed := re.search(r"\blabels: ?([^,]+)", text):  # Emotiv's TestBench
            names = listed[1].split()
        else:
            names = split(text.lstrip("#%/ ") if is_comment(text) else text, dialect.separator)
            if dialect.separator == " " and len(names) > count:
                names = re.split(r"\s\s+|\t", text.strip("#% \t"))
        while names and not names[-1]:
            names.pop()
        is_by_r = dialect.separator.isspace() and text.startswith('"')
        if len(names) == count - 1 and (is_by_r or dialect.kinds[0] == TEXT):
            names.insert(0, "")  # R has no name for the column of the rows' names
        has_facts = bool(re.search(r"=|: ", text)) and not listed
        has_numbers = dialect.separator == " " and any(map(str.isdecimal, names))
        is_remark = (has_facts or has_numbers) and is_comment(text)
        is_exact = len(names) in (count, len(dialect.kinds)) and not is_remark
        may_differ = (
            not has_facts
            and dialect.separator != " "
            and count > 1
            and len(names) > max(count // 2, 1)
        )
        rank = len({*names}), not is_comment(text)
        if (is_exact or may_differ) and rank >= best_rank:
            best, best_rank = names, rank
    return best


def _with_times(kinds: bytes, labels: Sequence[str], row: Sequence[str]) -> bytes:
    """Mark the columns that hold times, unless no other numbers would be left."""

    def is_time(label: str, cell: str) -> bool:
        return bool(TIME_LABEL.fullmatch(label) if label else _UNIX_TIMES.fullmatch(cell))

    columns = zip(kinds, labels, [*row, *[""] * len(kinds)], strict=False)
    marked = bytes(TIME if kind == NUMBER and is_time(*rest) else kind for kind, *rest in columns)
    return marked if NUMBER in marked else kinds
