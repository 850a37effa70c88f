"""Small archives that together use every coding: the golden ones, and some in segments."""

import io
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import synth
from limits import shrink_limits

import eegzip
from eegzip.container.archive_reader import ArchiveReader
from eegzip.layout.blocks import Shape, block_shape
from eegzip.layout.model import INT32, Field
from eegzip.methods.multichannel import predicted
from eegzip.methods.multichannel.modes import encode_segments
from eegzip.methods.multichannel.predicted import Cutting
from eegzip.methods.table import METHODS
from eegzip.payload.exact import _arrange
from eegzip.payload.pieces import Payload, join_pieces
from eegzip.predict.linear import COARSE, HEAD, SHIFT, WIDE, Filters, Restarts
from eegzip.settings.config import Settings


def arrays():
    """With `shrink_limits`, most of these are cut into segments."""
    awkward, floats = synth.awkward(1100), synth.with_oddities(synth.floats(1000))
    yield from (awkward.astype("i2"), awkward[:, :300], awkward[:, :20], awkward[2:5, :700] // 99)
    yield synth.eeg(2, 3100, scale=2).astype("i2")  # folds
    yield synth.eeg(3, 800, scale=3_000_000)  # wide filters
    yield synth.eeg(12, 530, scale=4).astype("i2")  # rows side by side
    yield np.repeat(synth.eeg(1, 300), 4, axis=1)  # runs that are predicted
    yield np.vstack([synth.patterned(1100), synth.eeg(1, 1100)])
    yield np.vstack([synth.noise(1, 600, 32), np.arange(600)]).astype("i4")
    # An unknown formula has a correction for each index.
    corrected = np.float32(synth.eeg(1, 1000, scale=5) * 0.3)
    corrected.view("i4")[:] += corrected.view("i4") % 3
    with np.errstate(all="ignore"):
        singles = np.vstack([floats.astype("f4"), corrected])
        yield from (floats, floats[:, :300], singles, singles[:, :300], singles.astype("f8"))


@cache
def archives():
    golden = sorted((Path(__file__).parent.parent / "golden").glob("*.EEGzip"))
    with pytest.MonkeyPatch.context() as monkeypatch:
        shrink_limits(monkeypatch)
        made = [eegzip.encode(array, threads=1) for array in arrays()]
    return [*(path.read_bytes() for path in golden), *made]


def of_every_coding():
    """The payload and the shape of each frame of those archives, and of some odd ones."""
    for archive in archives():
        reader = ArchiveReader(io.BytesIO(archive).read)
        for frame in reader.frames():
            yield Payload.of(frame), block_shape(reader.layout, *frame.place)
    yield from (with_any_model(seed)[1:] for seed in range(20))


def with_any_model(seed):
    """Samples, and their frame with filters and restarts that are legal, but drawn by chance."""
    dice = np.random.default_rng(seed)
    signals, length = int(dice.choice([1, 2, 5, 12, 34])), int(dice.integers(64, 400))
    samples = synth.eeg(signals, length, scale=int(dice.choice([2, 3000, 3_000_000])), seed=seed)
    samples[-1, 5:50] = samples[-1, 5]
    epochs = np.sort(dice.choice(np.arange(1, length), dice.integers(length // 32), replace=False))
    filters, restarts = _any_filters(dice, signals), Restarts.none(signals)
    restarts.orders[:] = dice.integers(32, size=signals)
    restarts.reflections[:] = dice.integers(-127, 128, restarts.reflections.shape)
    low_bits = restarts.low_bits[:, : HEAD + filters.ahead]
    low_bits[:] = dice.integers(32, size=low_bits.shape) * (dice.random(low_bits.shape) < 0.2)
    lanes = int(dice.choice([1, 16, 32]))
    shape = Shape(length, (Field(INT32, 1, signals),))
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(predicted, "fit", lambda own, *_: _first(filters, len(own)))
        monkeypatch.setattr(
            predicted, "_cut", lambda own, _, spans, *__: (spans, _first(restarts, len(own)), lanes)
        )
        # As a frame of its own, so much noise would be stored as it is.
        code = encode_segments(samples.copy(), Settings(level="fast"), Cutting(1, epochs.tolist()))
    pieces, segments = _arrange([(code, [])])
    return samples, join_pieces(METHODS["multichannel"].number, b"", pieces, shape, segments), shape


def _any_filters(dice, signals):
    lags, references = int(dice.integers(2, 17)), min(int(dice.choice([1, 4, 32])), signals - 1)
    largest = 1 << int(dice.choice([3, 13, 26]))
    table = dice.integers(-largest, largest, (signals, Filters.width(references, lags)), np.int32)
    table[dice.random(table.shape) < dice.choice([0, 0.7])] = 0
    table[:, COARSE] = dice.integers(2, size=signals)
    table[:, SHIFT] = dice.integers(1, 31, signals)
    table[:, WIDE] = dice.random(signals) < dice.choice([0, 0.3])
    filters = Filters(table, references, lags, int(dice.integers(lags - 1)))
    for row, distances in enumerate(filters.distances):
        listed = dice.permutation(row)[:references] + 1
        distances[:] = np.pad(listed, (0, references - len(listed)))
    return filters


def _first(model, rows):
    """A signal may have been taken out of the set."""
    return model._replace(table=model.table[:rows])
