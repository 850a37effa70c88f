"""The ways to read an archive. Each checks random pieces of a specimen against the input."""

import warnings
from contextlib import closing
from pathlib import Path

import mne
import numpy as np
import servers
from support import contents

import eegzip
from eegzip.archive.job import Job
from eegzip.archive.salvage import salvage
from eegzip.mounting.open_files import OpenFiles
from eegzip.mounting.tree import Tree
from eegzip.reading.extract import extract

_VOLTS = {"V": 1, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6}


def same(found, expected):
    """Floats bit for bit, and integers in any type."""
    found, expected = np.asarray(found), np.asarray(expected)
    if expected.dtype.kind != "f":
        return np.array_equal(found, expected)
    return (found.shape, found.tobytes()) == (expected.shape, expected.tobytes())


def _span(random, length):
    """A short, a middling or a long one. A third of them touch an end."""
    if not length:
        return 0, 0
    size = min(int(random.choice([1, 30, 700, 5000, length]) * random.uniform(0.5, 1)) + 1, length)
    start = int(np.clip(random.integers(-length // 4, length * 5 // 4), 0, length - size))
    return start, start + size


class Piece:
    """Random samples of random signals of one rate, within a stretch that has no pause."""

    def __init__(self, specimen, random, is_fastest=False):
        with eegzip.open(specimen.archive) as rec:
            signals, segments = rec.signals, rec.segments
        lengths = [len(row) for row in specimen.rows]
        length = max(lengths) if is_fastest else lengths[random.integers(len(lengths))]
        alike = [number for number, own in enumerate(lengths) if own == length]
        count = random.choice([1, 3, len(alike)])
        self.numbers = random.permutation(alike)[:count].tolist()
        self.signals = [signals[number] for number in self.numbers]
        rate = self.signals[0].rate
        self.first, self.end = _span(random, min(round(segments[0][1] * rate), length) or length)
        self.seconds = (self.first / rate, self.end / rate) if rate else (None, None)
        if not rate:
            self.first, self.end = 0, length
        self.stored = np.array([specimen.rows[n][self.first : self.end] for n in self.numbers])

    @property
    def physical(self):
        gains, offsets = np.array([(s.gain, s.offset) for s in self.signals]).T[..., None]
        with np.errstate(all="ignore"):
            return self.stored * gains + offsets

    def is_physical(self, found, units=1.0, precision=1e-12):
        expected = self.physical * units
        largest = np.abs(expected[np.isfinite(expected)]).max(initial=0)
        return found.shape == expected.shape and np.allclose(
            found, expected, precision, min(largest, 1e6) * precision, equal_nan=True
        )


def _new_and_used(open_reader, rounds):
    """Twice for each round: a reader that has read nothing, and one that stays open."""
    with closing(open_reader()) as used:
        for _ in range(rounds):
            with closing(open_reader()) as new:
                yield new
            yield used


def by_restoring(specimen, random, rounds):
    Path("restored").mkdir()
    eegzip.decompress_file(specimen.archive, Path("restored", _main_name(specimen)))
    assert sorted(contents("restored").values()) == sorted(specimen.files.values())


def by_salvage(specimen, random, rounds):
    Path("salvaged").mkdir()
    assert salvage(specimen.archive, Path("salvaged", _main_name(specimen)), Job()).is_whole
    assert sorted(contents("salvaged").values()) == sorted(specimen.files.values())


def _main_name(specimen):
    with eegzip.open(specimen.archive) as rec:
        return rec._stored.contents.layout.members[0].name or "piped"


def by_windows(specimen, random, rounds):
    for rec in _new_and_used(lambda: eegzip.open(specimen.archive), 3 * rounds):
        piece = Piece(specimen, random)
        if random.integers(2):
            assert same(rec.read(piece.numbers, *piece.seconds, physical=False), piece.stored)
        else:
            assert piece.is_physical(rec.read(piece.numbers, *piece.seconds))


def by_sample_index(specimen, random, rounds, source=None):
    for rec in _new_and_used(lambda: eegzip.open(source or specimen.archive), rounds):
        piece = Piece(specimen, random)
        assert piece.is_physical(rec.read_samples(piece.numbers, piece.first, piece.end))
        found = rec.read_samples(piece.numbers, piece.first, piece.end, physical=False)
        assert same(found, piece.stored)


def by_batches(specimen, random, rounds):
    for rec in _new_and_used(lambda: eegzip.open(specimen.archive), 1):
        piece = Piece(specimen, random)
        length = min(piece.end - piece.first, 900) // 2
        places = random.integers(0, piece.end - piece.first - length + 1, 2 * rounds)
        starts, asked = piece.first + places, (length, piece.numbers)
        stored = rec.read_windows(starts, *asked, physical=False, threads=2)
        assert same(stored, np.stack([piece.stored[:, at : at + length] for at in places]))
        with np.errstate(all="ignore"):
            singles = np.stack([piece.physical[:, at : at + length] for at in places]).astype("f4")
        found = rec.read_windows(starts, *asked, dtype="float32")
        assert found.dtype == "f4"
        assert np.array_equal(found, singles, equal_nan=True)


def by_url(specimen, random, rounds):
    with servers.serving(specimen.archive) as server:
        by_sample_index(specimen, random, 1, server.url)


def by_original(specimen, random, rounds):
    for rec in _new_and_used(lambda: eegzip.open(specimen.archive), rounds):
        for name, data in specimen.files.items():
            start, stop = _span(random, len(data))
            file = rec.original(name)
            file.seek(start)
            assert file.read(stop - start) == data[start:stop]


def by_mount(specimen, random, rounds):
    tree = Tree(specimen.archive, True, print)
    nodes = _files_below(tree, tree.find(""))
    assert len(nodes) == len(specimen.files)
    for files in _new_and_used(lambda: OpenFiles(1), rounds):
        for node in nodes:
            data = specimen.files[node.member]
            start, stop = _span(random, len(data))
            assert files.read(files.open(node), start, stop - start) == data[start:stop]


def _files_below(tree, node):
    if node.inside is None:
        return [node]
    return [file for child in tree.inside(node).values() for file in _files_below(tree, child)]


def by_mne(specimen, random, rounds):
    if not Piece(specimen, random).signals[0].rate:
        return
    with mne.use_log_level("error"), np.errstate(all="ignore"):
        for raw in _new_and_used(lambda: eegzip.read_raw(specimen.archive), 1):
            for _ in range(rounds):
                piece = Piece(specimen, random, is_fastest=True)
                units = np.array([[_VOLTS.get(signal.unit, 1)] for signal in piece.signals])
                # MNE puts channels of its own, for events, among an MFF's.
                own = np.flatnonzero(np.array(raw.ch_names) != "stim")
                found = raw.get_data(own[piece.numbers], piece.first, piece.end)
                assert piece.is_physical(found, units, precision=1e-6)


def by_extract(specimen, random, rounds):
    for _ in range(rounds):
        piece = Piece(specimen, random)
        start, stop = piece.seconds
        extract(specimen.archive, Path("piece.npy"), piece.numbers, start or 0, stop, True)
        assert piece.is_physical(np.load("piece.npy"))


def by_loading(specimen, random, rounds):
    if specimen.array is not None:
        assert same(eegzip.load(specimen.archive), specimen.array)
        assert same(eegzip.decode(specimen.archive.read_bytes()), specimen.array)


def by_zarr(specimen, random, rounds):
    """Zarr has chunks of its own, so they are written here."""
    try:
        import zarr
    except ImportError:  # it needs Python 3.11
        return
    if specimen.array is None or not specimen.array.dtype.isnative:
        return
    values, store = specimen.array, zarr.storage.MemoryStore()
    options = {"chunks": (len(values), 70_000 if values.size > 10**5 else 1100), "fill_value": 0}
    options |= {"serializer": {"name": "eegzip"}, "compressors": None}
    used = zarr.create_array(store, shape=values.shape, dtype=values.dtype, **options)
    used[:] = values
    for array in [zarr.open_array(store), *[used] * rounds]:
        start, stop = _span(random, values.shape[1])
        assert same(array[:, start:stop], values[:, start:stop])


WAYS = [
    *(by_restoring, by_salvage, by_windows, by_original, by_mount),
    *(by_mne, by_extract, by_loading, by_zarr),
    *(by_sample_index, by_batches, by_url),
]


def check_all(specimen, random, rounds):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*LOSSY")
        for way in WAYS:
            way(specimen, random, rounds)
