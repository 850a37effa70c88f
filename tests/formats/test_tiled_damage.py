"""One damaged field or line gives the same reading, a warning or an error, and never another one.

The damage is such that the header shows it. No reader can tell one sound value from another.
"""

import re
import struct

import pytest
import synth
import synth_tiled as tiled

from eegzip import formats
from eegzip.errors import InputError
from eegzip.formats.description import as_archived
from eegzip.layout.files import Files, match_name

X = synth.eeg(3, 500)
NONSENSE = b"", b"?", b"nan", b"\xe9&"


class InMemory(Files):
    def __init__(self, files):
        self.files, self.main = files, next(iter(files))

    def find(self, name):
        return match_name(name, list(self.files))

    def size(self, name):
        return len(self.files[name] or b"")

    def read(self, name, offset, size):
        return self.files[name][offset : offset + size]

    def is_folder(self, name):
        return self.files[name] is None

    def inside(self):
        return list(self.files)[1:]


def reading(contents):
    """All that a user can read, and the warnings."""
    files = InMemory(contents)
    found = formats.describe(files)
    view, timeline = as_archived(found, files), found.read_timeline(files)
    regions = [(member.name, r) for member in found.layout.members for r in member.regions]
    samples = [view.read(name, region.offset, region.size) for name, region in regions]
    facts = found.signals, found.start, found.segments, timeline.annotations, samples
    return facts, found.warnings + timeline.warnings


def replaced(data, offset, new):
    return data[:offset] + new + data[offset + len(new) :]


def persyst():
    files = tiled.persyst(X)
    files["rec.lay"] += b"[SampleTimes]\n0=14706.5\n250=14800.5\n"
    text = files["rec.lay"]
    yield files
    for line in re.finditer(rb".+\n", text):
        key, equals, _ = line[0].partition(b"=")
        versions = [key + equals + value + b"\n" for value in NONSENSE if equals]
        versions += [line[0].replace(old, new) for old, new in ((b"=", b" "), (b",", b";"))]
        if not line[0][:1].isdigit():  # nothing shows that a comment or a time is gone
            versions += [b""]
        if not re.match(rb"S\d|\d", key):  # a label may be any word
            versions += [line[0][:2] + line[0][3:]]
        for version in versions:
            yield "rec.lay", text[: line.start()] + version + text[line.end() :]


def mff():
    files = tiled.mff(X, epochs=2)
    gains = b'<calibration><type>GCAL</type><ch n="1">2</ch><ch n="2">3</ch></calibration></dataI'
    files["rec.mff/info1.xml"] = files["rec.mff/info1.xml"].replace(b"</dataI", gains)
    yield files
    for name, text in files.items():
        if name.endswith(".xml"):
            yield from ((name, text[:size]) for size in range(0, len(text), 40))
            for field in re.finditer(rb"<(\w+)[^<>]*>([^<]+)</\1>", text):
                if field[2] in (b"GCAL", b"uV", b"ECG", b"stim"):  # which may be any word
                    continue
                yield name, text[: field.start()] + text[field.end() :]
                for value in NONSENSE:
                    yield name, text[: field.start(2)] + value + text[field.end(2) :]
            for field in re.finditer(rb"<(code|unit|name)>[^<]+</\1>", text):
                yield name, text[: field.start()] + text[field.end() :]
        elif name.endswith(".bin"):
            for offset in range(0, 36, 4):
                if offset < text[4]:
                    yield from ((name, replaced(text, offset, 4 * b)) for b in (b"\0", b"\xff"))
            yield from ((name, text[:size]) for size in (0, 20, len(text) - 8))


def fif():
    files = tiled.fif(X, 100, skips={2: 1}, more=tiled.fif_annotation(1, 2, "go"))
    ((name, data),) = files.items()
    yield files
    position = 0
    while position < len(data):
        kind, _, size, _ = struct.unpack_from(">4i", data, position)
        fields = [4, 8, 12]  # its type, size and pointer
        # Its value, or a channel's range, calibration and unit.
        fields += {203: [28, 32, 88], 204: [20], 208: [], 300: [], 206: []}.get(kind, [16])
        for offset in fields:
            yield name, replaced(data, position + offset, b"\xff\xff\xff\xf0")
        if kind in (104, 105, 200, 201, 203, 206, 3568, 3569):
            yield name, data[:position] + data[position + 16 + size :]
        yield name, data[: position + 18]
        position += 16 + size


def egi(segments=None):
    files = tiled.egi(X, segments=segments)
    ((name, data),) = files.items()
    yield files
    counts = [30, 36, 38, 42] if segments else [30, 34]
    for offset in [0, 4, 6, 8, 10, 12, 14, 16, 22, *counts]:
        yield name, replaced(data, offset, b"\xff\xf0")
    for offset in [2, 4, 6, 8, 20, 22, *(n + 2 * (n in (30, 38)) for n in counts)]:
        yield name, replaced(data, offset, b"\0\0")


def nihon_kohden():
    files = tiled.nihon_kohden(X, blocks=2)
    yield files
    fields = {
        "rec.EEG": [0x91, 0x92, 0x411, 0x412, 0x413, 0x427, 0x1812, 0x1818, 0x181A, 0x1824],
        "rec.PNT": range(0x40, 0x4E),
        "rec.LOG": [0, 0x93, 0x428, 0x42D],
    }
    for name, offsets in fields.items():
        yield from ((name, replaced(files[name], offset, b"\0")) for offset in offsets)
        yield from ((name, files[name][:size]) for size in (0, 0x45, len(files[name]) - 30))
    for old, new in ((b"0000=", b"OOOO="), (b"0000=", b"0000 "), (b"Fp1", b""), (b"[ELE", b"[E")):
        yield "rec.21E", files["rec.21E"].replace(old, new)


@pytest.mark.parametrize("maker", [persyst, mff, fif, egi, lambda: egi(5), nihon_kohden])
def test_damaged_header_never_reads_otherwise_in_silence(maker):
    sound, *versions = maker()
    expected, warnings = reading(sound)
    assert not warnings
    silent, warned = [], 0
    for name, data in versions:
        try:
            facts, warnings = reading(sound | {name: data})
        except InputError:
            continue
        warned += bool(warnings)
        if facts != expected and not warnings:
            at = next((n for n, b in enumerate(data) if b != sound[name][n]), len(data))
            silent.append((name, at, data[max(at - 12, 0) : at + 12]))
    assert silent == []
    assert warned > len(versions) // 4
