"""Decodes text from files in any usual encoding, and escapes it for safe output."""

import codecs
import re

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_LETTERS = {
    code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0xA0)
}
_FORMULA_STARTS = ("=", "+", "-", "@")
_LONGEST_NAME_PART = 40


def decode_field(data: bytes) -> str:
    """Read UTF-8, or else Windows-1252, which has letters where Latin-1 has control codes."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("latin-1").translate(_WINDOWS_LETTERS)


def decode_document(data: bytes) -> str:
    """Read a text file in any usual encoding, with its line ends turned into newlines."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) >= 4:
        if data[1] == data[3] == 0 != data[0]:
            encoding = "utf-16-le"
        elif data[0] == data[2] == 0 != data[1]:
            encoding = "utf-16-be"
    if encoding:
        text = data.decode(encoding, errors="replace")
    else:
        # Line by line, so that one typed in another editor does not spoil the others.
        lines = [data] if data.isascii() else data.splitlines(keepends=True)
        text = "".join(map(decode_field, lines))
    # 0x1A is the end-of-file mark of DOS editors.
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def printable(text: str) -> str:
    """Escape whatever a terminal would act on."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def csv_cell(text: str) -> str:
    """Escape `text` so that a spreadsheet does not treat it as a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text


def file_name(path: str) -> str:
    """Return the last part of a path from any operating system."""
    return path.replace("\\", "/").rpartition("/")[2]


def name_part(text: str) -> str:
    """Reduce a label to what is safe inside a file name on every system."""
    return re.sub(r"[^A-Za-z0-9-]+", "_", text).strip("_")[:_LONGEST_NAME_PART]


def clock(seconds: float) -> str:
    """Format seconds as hh:mm:ss, with milliseconds if they are not zero."""
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    fraction = f".{milliseconds % 1000:03}" if milliseconds % 1000 else ""
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds // 1000:02}{fraction}"
