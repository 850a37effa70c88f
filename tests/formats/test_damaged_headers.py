"""A damaged header gives the same reading, a warning or a clear error, never another in silence.

Only damage that shows counts: a field that is made another sound value, such as a gain of 3 in
place of 2, gives a sound header of another recording.
"""

import re
import struct
import warnings

import numpy as np
import pytest
import synth
import synth_formats as make
import synth_tiled as tiled

import eegzip
from eegzip import formats
from eegzip.formats.npy import saved
from eegzip.storage.sources import open_source

X = synth.eeg(3, 500)
JUNK = ["?", "n/a", "1..5", "nan", "1e999", "5x"]


def read(files, folder):
    """Everything that a user can read, and whether there was a warning."""
    main = make.write(files, folder)
    with warnings.catch_warnings(record=True) as caught, eegzip.open(main) as rec:
        warnings.simplefilter("always")
        values = [rec.read(number).tobytes() for number in range(len(rec.signals))]
        reading = rec.signals, rec.start, rec.annotations, rec.segments, values
    with open_source(main) as source:
        return reading, bool(caught or formats.describe(source).warnings)


def text_damage(files, name, fields):
    """Each line lost, cut at its start or misspelt, and each match of `fields` made junk."""
    text = files[name].decode()
    changes = [(*found.span(1), junk) for found in re.finditer(fields, text) for junk in JUNK]
    for line in re.finditer(r".+\n", text):
        start, end = line.span()
        if not line[0].startswith("Mk2"):  # the last marker's loss leaves no trace
            changes += [(start, end, ""), (start + 1, start + 2, "")]
        changes += [(start, end, line[0].replace("=", " ")), (start, end, "?\n")]
    for start, end, new in [*changes, (0, len(text), "")]:
        damaged = text[:start] + new + text[end:]
        yield f"{text[start:end]!r} to {new!r}", files | {name: damaged.encode()}


def byte_damage(files, changes):
    ((name, data),) = files.items()
    for place, new in changes:
        yield f"{new!r} at {place}", {name: data[:place] + new + data[place + len(new) :]}


def brainvision(orientation, dtype):
    files = make.brainvision(X, dtype, orientation)
    files = make.edited(files, b"DataFormat", b"DataType=TIMEDOMAIN\nDataPoints=500\nDataFormat")
    files = make.edited(files, b"BinaryF", b"UseBigEndianOrder=NO\nDataOffset=0\nBinaryF")
    yield "sound", files
    yield from text_damage(files, "rec.vhdr", r"(?:(?<!Ch\d)=|,,)([^,\n]+)")
    yield from text_damage(files, "rec.vmrk", r",(\d+)")


def wfdb():
    files = make.edited(make.wfdb(X), b"250 500", b"500 400 4:05:06 02/03/2021")
    files["rec.dat"] = files["rec.dat"][: 400 * 6]
    yield "sound", files
    yield from text_damage(files, "rec.hea", r"[ (]([\d.:/]+)(?=[ ()\n])")
    yield "too few signals", make.edited(files, b"rec 3", b"rec 2")
    yield "too few samples", make.edited(files, b" 400 ", b" 40 ")


def edf(**options):
    data = synth.edf_plus(X, 5, **options)
    fields = [(168, 8), (176, 8), (184, 8), (236, 8), (244, 8), (252, 4)]
    fields += [(256 + 4 * place + 8, 8) for place in (104, 112, 120, 128, 216)]
    changes = [
        (at, junk.encode().ljust(size)[:size]) for at, size in fields for junk in ["", *JUNK]
    ]
    changes += [(0, b"?"), (192, b"?????"), (244, b"-1"), (244, b"0"), (256 + 4 * 216, b"99 ")]
    for timing in re.finditer(rb"[+\x15][\d.]+(?=[\x14\x15])", data):
        changes += [(place, b"?") for place in range(*timing.span())]
    yield "sound", {"rec.edf": data}
    yield from byte_damage({"rec.edf": data}, changes)


def edf_with_a_gap():
    stamps = [synth.stamp(second) for second in (0, 1, 2, 60, 61)]
    files = {"rec.edf": synth.edf(X, 5, notes={3: stamps}, reserved="EDF+D")}
    yield "sound", files
    last_stamp = files["rec.edf"].index(b"+60\x14")
    yield from byte_damage(files, [(192, b"EDF?"), (256 + 48, b"?"), (last_stamp, b"?")])


def gdf(version):
    start = b"2021030204050600" if version == 1 else struct.pack("<Q", 738_217 << 32)
    _, files = next(byte_damage(make.gdf(X, version), [(168, start)]))
    table, nan = len(files["rec.gdf"]) - 20, struct.pack("<d", np.nan)
    changes = [(168, b"\xff" * 8), (244, bytes(4)), (248, bytes(4)), (252, b"\2"), (252, b"\4")]
    changes += [(236, bytes([count])) for count in (0, 1, 3)]
    changes += [(256 + 3 * 104, nan), (256 + 3 * 112, struct.pack("<d", -50))]
    changes += [(256 + 3 * 216, b"\1"), (256 + 3 * 220, b"\x63"), (table, b"\x40"), (table, b"\1")]
    changes += [(table + (4 if version == 1 else 1), bytes([count])) for count in (0, 9)]
    changes += [(256 + 3 * 102, b"\xff"), (256 + 3 * 120, nan)] if version == 2 else []
    yield "sound", files
    yield from byte_damage(files, changes)


def cnt():
    files, nan = make.cnt(X), struct.pack("<f", np.nan)
    table = len(files["rec.cnt"]) - 28
    changes = [(225, b"??"), (235, b"99"), (376, bytes(2)), (370, bytes(2)), (864, b"\xff" * 4)]
    changes += [(886, bytes(4)), (886, b"\xff" * 4), (table, b"\x09"), (table + 1, b"\x05")]
    changes += [(900 + at, value) for at in (59, 71) for value in (bytes(4), nan)]
    yield "sound", files
    yield from byte_damage(files, changes)


ODD_VALUES = ["?", np.nan, -1.0, np.zeros((0, 0)), np.array([[1.0, 2.0]])]


def eeglab(embedded):
    def files(fields):
        data = {} if embedded else {"rec.fdt": X.astype("<f4").tobytes("F")}
        return {"rec.set": make.mat({"EEG": fields})["rec.mat"], **data}

    sound = make.eeglab_fields(X, embedded)
    yield "sound", files(sound)
    for key in ("nbchan", "pnts", "trials", "srate", "data"):
        for value in ODD_VALUES + [2.0] * (key != "srate"):
            yield f"{key} = {value}", files(sound | {key: value})
    for key in ("nbchan", "pnts", "srate", "data"):
        yield f"no {key}", files({k: v for k, v in sound.items() if k != key})
    yield "a label is lost", files(sound | {"chanlocs": sound["chanlocs"][1:]})
    for key, value in [
        ("latency", "?"),
        ("latency", np.nan),
        ("duration", -1.0),
        ("duration", "?"),
    ]:
        events = sound["event"].copy()
        events[key][0] = value
        yield f"{key} = {value}", files(sound | {"event": events})


def fieldtrip():
    sound = make.fieldtrip_fields([X * 1.0, X * 2.0]) | {"fsample": 250.0}
    yield "sound", tiled.mat_7_3({"data": sound})
    for value in [*ODD_VALUES[:3], ["a"]]:
        for keys in (["fsample"], ["fsample", "time"], ["label"], ["time"], ["trial"]):
            yield f"{keys} = {value}", tiled.mat_7_3({"data": sound | dict.fromkeys(keys, value)})
    yield "a trial", tiled.mat_7_3({"data": sound | {"trial": [X * 1.0, "?"]}})


def mat(version):
    sound = {"small": X[:1] * 1.0, "fs": 250.0, "val": X * 1.0}
    files = make.mat(sound, format=version)
    yield "sound", files
    for value in ODD_VALUES:
        yield f"fs = {value}", make.mat(sound | {"fs": value}, format=version)
    yield "two rates", make.mat(sound | {"srate": 100.0}, format=version)
    yield "cut short", {"rec.mat": files["rec.mat"][:-9]}
    name = files["rec.mat"].rindex(b"val")
    places = (20, 16, 12, 4) if version == "4" else (44, 40, 28, 12, 8)
    yield from byte_damage(files, [(name - place, b"\x63") for place in places])


def array():
    head, notes = saved.spell_header("<i4", X.shape), saved.spell_notes(250.0, ["a", "b", "c"])
    data = X.astype("<i4").tobytes("F")
    yield "sound", {"rec.npy": head + data + notes}
    for old in (b"<i4", b"True", b"500", b"rate", b"250.0", b"labels", b', "c"', b"}"):
        for new in (b"?" * len(old), b"1".rjust(len(old), b"0"), b" " * len(old)):
            yield (
                f"{old} to {new}",
                {"rec.npy": head.replace(old, new) + data + notes.replace(old, new)},
            )


DAMAGE = {
    "brainvision": lambda: brainvision("MULTIPLEXED", "<i2"),
    "brainvision, vectorized": lambda: brainvision("VECTORIZED", "<f4"),
    "wfdb": wfdb,
    "edf": edf,
    "bdf": lambda: edf(bdf=True),
    "edf with a gap": edf_with_a_gap,
    "gdf 1": lambda: gdf(1),
    "gdf 2": lambda: gdf(2),
    "cnt": cnt,
    "eeglab": lambda: eeglab(False),
    "eeglab, embedded": lambda: eeglab(True),
    "fieldtrip": fieldtrip,
    "mat 4": lambda: mat("4"),
    "mat 5": lambda: mat("5"),
    "npy": array,
}


@pytest.mark.parametrize("name", DAMAGE)
def test_damage_never_gives_another_reading_in_silence(name, tmp_path):
    (_, files), *damaged = DAMAGE[name]()
    sound, warned = read(files, tmp_path)
    assert sound[0]
    assert not warned
    silent, told = [], 0
    for what, files in damaged:
        try:
            reading, warned = read(files, tmp_path)
        except eegzip.EegzipError:
            reading, warned = None, True
        told += warned
        silent += [what] if reading != sound and not warned else []
    assert silent == []
    assert told
