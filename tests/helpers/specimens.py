"""Archives of every kind, each with the values and the files that it must give."""

import hashlib
import io
import zlib
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import synth
import synth_epochs
import synth_formats
import synth_text
import synth_tiled
import synth_xdf
from support import contents

import eegzip
from eegzip.reading.stored import Stored

GOLDEN = Path(__file__).parent.parent / "golden"
F = np.float32


class Specimen(NamedTuple):
    archive: Path
    rows: list  # each signal's stored values
    files: dict  # the bytes of each original, by its name in the archive
    array: np.ndarray | None = None  # if `eegzip.save` wrote it


def from_array(values, folder, **settings):
    archive = eegzip.save(folder / "a.EEGzip", values, rate=100, **settings).output
    specimen = from_archive(archive, folder)
    (original,) = specimen.files.values()
    assert np.load(io.BytesIO(original)).tobytes() == values.tobytes()
    return specimen._replace(rows=list(values.astype(values.dtype.newbyteorder("="))), array=values)


def from_files(files, rows, folder, **settings):
    main = synth_formats.write(files, folder / "in")
    return Specimen(eegzip.compress_file(main, folder / "a.EEGzip", **settings).output, rows, files)


def from_archive(archive, folder):
    """For an archive that is the only witness: what it restores, and the values in those files."""
    stored = Stored(archive)
    members, digests = stored.contents.layout.members, stored.contents.digests
    kind, counts = stored.description.layout.format, [s.samples for s in stored.description.signals]
    stored.close()
    (folder / "plain").mkdir()
    main = eegzip.decompress_file(archive, folder / "plain" / (members[0].name or "piped")).output
    files = contents(folder / "plain")
    sums = {d.sha256 for d, member in zip(digests, members, strict=True) if not member.is_folder}
    assert {hashlib.sha256(data).digest() for data in files.values()} == sums
    if not members[0].name:
        files = {"": files["piped"]}
    if kind == "NPY" and b"# eegzip" in members[0].head:
        return Specimen(archive, [], files)
    plain = Stored(main, kind.removeprefix("raw ") if kind.startswith("raw ") else None)
    rows = [np.array(plain.read_rows([n], 0, count)[0]) for n, count in enumerate(counts)]
    plain.close()
    return Specimen(archive, rows, files)


def _every_signal_mode(length, seed):
    coarse = synth.patterned(length, seed)
    held = np.repeat(synth.eeg(1, length, seed=seed), 4, axis=1)[:, :length]
    periodic = np.resize(np.random.default_rng(seed).permutation(200), length)
    mapped = [periodic * 3, np.rint(coarse[:1] * 37.3), held * 5, np.rint(held // 8 * 19.37)]
    return np.vstack([synth.awkward(length, seed), coarse, *mapped]).astype(np.int32)


def _every_float_mode(length, seed):
    live = synth.eeg(3, length, seed=seed)
    unknown_formula = F(live[0] * 0.7371) * F(0.8123) * F(1.7137)
    rounded = np.round(live[1] * 0.04882812, 4)
    return synth.with_oddities(np.vstack([synth.floats(length), unknown_formula, rounded]))


def _walks(signals, length, seed):
    return np.random.default_rng(seed).normal(size=(signals, length)).cumsum(axis=1)


def _of_type(dtype, folder, seed):
    values = synth.eeg(3, 2500, scale=3, seed=seed)
    values = values * 0.25 if "f" in dtype else values + 100 * ("u" in dtype)
    return from_array(values.astype(dtype), folder, block_samples=900)


def _edf(rows, records, folder, bdf=False, **settings):
    files = {"rec.bdf" if bdf else "rec.edf": synth.edf_plus(list(rows), records, bdf=bdf)}
    return from_files(files, list(rows), folder, **settings)


def _mixed_rates(folder, seed):
    fast, slow = synth.eeg(9, 30_000, seed=seed), synth.eeg(2, 3000, seed=seed + 1)
    return _edf([slow[0], *fast, np.arange(150) % 7, slow[1]], 150, folder, block_samples=12_000)


def _wfdb(signals, folder, seed):
    values = synth.eeg(signals, 30_001, seed=seed)
    return from_files(synth_formats.wfdb(values, 212), list(values), folder)


def _brainvision(orientation, folder, seed):
    values = F(_walks(9, 9000, seed))
    files = synth_formats.brainvision(values, "<f4", orientation)
    return from_files(files, list(values), folder, block_samples=4000)


def _npy(dtype, order, folder, seed):
    values = synth.eeg(5, 6000, seed=seed)
    files = synth_formats.npy(values.astype(dtype, order=order))
    return from_files(files, list(values.astype(dtype[1:])), folder, block_samples=2500)


def _gzip(make, folder, seed):
    values = synth.eeg(4, 5000, seed=seed)
    files = synth_formats.gzipped(make(values), 1 + seed % 9)
    return from_files(files, list(values), folder, block_samples=2000)


def _xdf(folder, seed):
    """It has several pages."""
    streams = synth_xdf.session(150, seed)
    rows = [row for stream in streams[:4] for row in stream.values]
    return from_files({"rec.xdf": synth_xdf.xdf(streams, 30)}, rows, folder, block_samples=9000)


def _table(folder, seed):
    """It has several pages, and numbers that do not print back."""
    values = (synth.eeg(6, 16_000, seed=seed) * 0.5128).round(2)
    values[2, ::997], values[4, 5::3001] = np.nan, 1 / 3
    files = {"rec.csv": synth_text.table(values, repr, head=["# fs = 128", "a,b,c,d,e,f"])}
    return from_files(files, list(values), folder, block_samples=5000)


def _brainvision_text(orientation, folder, seed):
    values = _walks(4, 3000, seed).round(2)
    return from_files(synth_text.brainvision(values, orientation, ","), list(values), folder)


def _epochs(make, folder, seed):
    epochs = synth_epochs.filtered(12, 5, 210, seed)
    epochs[:, 4] = -epochs[:, :4].sum(axis=1)
    rows = list(synth_epochs.end_to_end(epochs))
    return from_files(make(epochs), rows, folder, block_samples=1000)


def _with_settings(settings, folder, seed):
    specimen = _edf(_every_signal_mode(3000, seed), 10, folder, block_samples=1500, **settings)
    is_lossy = settings.keys() & {"max_error", "prd"}
    return from_archive(specimen.archive, folder) if is_lossy else specimen


def _array(make, dtype, folder, seed, **settings):
    with np.errstate(all="ignore"):
        return from_array(make(seed=seed).astype(dtype), folder, **settings)


def _golden(archive, folder, seed):
    return from_archive(archive, folder)


_SETTINGS = {
    **{level: {"level": level} for level in ("fast", "default", "best")},
    "classic": {"method": "classic"},
    "live": {"live": True},
    "stepped": {"max_error": 2},
    **{method: {"method": method, "prd": 5} for method in ("subband", "mmp")},
}
_WIDE_TYPES = ["i2", "u2", "i4", "u4", "f4", "f8"]
_TYPES = ["i1", "u1", *(order + kind for order in "<>" for kind in _WIDE_TYPES)]
_FLOAT_MODES = partial(_every_float_mode, 12_000)

# Each takes an empty folder and a seed.
MAKERS = {
    **{f"type {dtype}": partial(_of_type, dtype) for dtype in _TYPES},
    **{f"setting {name}": partial(_with_settings, each) for name, each in _SETTINGS.items()},
    "24 bits": lambda folder, seed: _edf(synth.eeg(9, 8000, 100_000, seed), 20, folder, bdf=True),
    "12 bits, two signals": partial(_wfdb, 2),
    "12 bits, three signals": partial(_wfdb, 3),
    "mixed rates": _mixed_rates,
    "multiplexed floats": partial(_brainvision, "MULTIPLEXED"),
    "vectorized floats": partial(_brainvision, "VECTORIZED"),
    "npy, by row": partial(_npy, ">f4", "C"),
    "npy, 64-bit integers": partial(_npy, "<i8", "F"),
    "gzip around edf": partial(_gzip, lambda values: {"rec.edf": synth.edf_plus(values, 20)}),
    "gzip around fif": partial(_gzip, synth_tiled.fif),
    "XDF": _xdf,
    "text table": _table,
    "multiplexed text": partial(_brainvision_text, "MULTIPLEXED"),
    "vectorized text": partial(_brainvision_text, "VECTORIZED"),
    "epochs in fif": partial(_epochs, synth_epochs.fif),
    "epochs in eeglab": partial(_epochs, synth_epochs.eeglab),
    "epochs in brainvision": partial(_epochs, synth_epochs.brainvision),
    "epochs in npy": partial(_epochs, lambda epochs: synth_formats.npy(epochs.copy("F"))),
    "trials in chunks": partial(
        _epochs, partial(synth_epochs.fieldtrip, chunks=(100, 1), compression=3)
    ),
    "one signal, folded": partial(_array, partial(synth.eeg, 1, 150_000), "i2"),
    "many signals": partial(_array, partial(synth.eeg, 70, 5000), "i2", block_samples=3000),
    "short blocks": partial(_array, partial(synth.eeg, 40, 200), "i4", block_samples=10),
    "signal modes": partial(_array, partial(_every_signal_mode, 20_000), "i4"),
    "float modes, singles": partial(_array, _FLOAT_MODES, "f4"),
    "float modes, doubles": partial(_array, _FLOAT_MODES, "f8", block_samples=7000),
    "float modes, classic": partial(_array, _FLOAT_MODES, "f4", method="classic"),
    "singles as doubles": partial(_array, lambda seed: F(_every_float_mode(6000, seed)), "f8"),
    "floats, folded": partial(_array, partial(_walks, 2, 100_000), "f4"),
    "four decimals, folded": partial(_array, lambda seed: _walks(1, 100_000, seed).round(4), "f4"),
    **{f"golden {path.stem}": partial(_golden, path) for path in sorted(GOLDEN.glob("*.EEGzip"))},
}


def seed_for(name, search):
    return zlib.crc32(name.encode()) + search
