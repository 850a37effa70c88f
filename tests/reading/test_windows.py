"""A window decodes only what it needs, and is right wherever it lies."""

import io

import archives
import numpy as np
import pytest
import synth

import eegzip
from eegzip.coding import ans
from eegzip.predict import linear


class Counting(io.BytesIO):
    taken = 0

    def read(self, size=-1):
        data = super().read(size)
        self.taken += len(data)
        return data


@pytest.fixture
def work(monkeypatch):
    """The rows that each stage has gone through."""
    done, real_stream, real_restore = (
        {"errors": 0, "samples": 0},
        ans._decode_stream,
        linear.restore,
    )

    def stream(code, errors, rows, lanes):
        done["errors"] += len(rows)
        return real_stream(code, errors, rows, lanes)

    def restore(rows, filters, stretches, needed, stop):
        done["samples"] += needed.sum()
        real_restore(rows, filters, stretches, needed, stop)

    monkeypatch.setattr(ans, "_decode_stream", stream)
    monkeypatch.setattr(linear, "restore", restore)
    return done


def test_one_channel_decodes_only_its_group_its_stream_and_its_references(work, round_trip):
    fast, slow = synth.noise(32, 32_000, 8), synth.eeg(3, 3200)
    fast[20] = fast[17] + 1
    archive = round_trip(synth.edf([*slow, *fast], 100))
    work.update(errors=0, samples=0)
    with eegzip.open(archive) as rec:
        assert np.array_equal(rec.read(3 + 20, physical=False)[0], fast[20])
    assert work["errors"] <= 11
    assert 2 <= work["samples"] <= 6


@pytest.mark.usefixtures("small_limits")
@pytest.mark.parametrize("kind", ["integers", "floats"])
def test_any_window_of_any_channels_is_right(kind, here):
    values = np.vstack([synth.awkward(9000), synth.eeg(9, 9000, seed=3), synth.patterned(9000)])
    values = values.astype("i2") if kind == "integers" else values * np.float32(0.3)
    eegzip.save("a", values, rate=1, block_samples=4100)
    random = np.random.default_rng(0)
    with eegzip.open("a") as kept:
        for _ in range(60):
            start, stop = sorted(random.integers(0, 9001, 2).tolist())
            stop = min(stop, start + int(random.choice([5, 700, 9000])))
            rows = random.integers(0, len(values), random.integers(1, 4)).tolist()
            with eegzip.open("a") as fresh:
                for rec in (kept, fresh):
                    window = rec.read(rows, start, stop, physical=False)
                    assert np.array_equal(window, values[rows, start:stop])


def test_annotations_take_a_small_part_of_the_archive_and_are_still_checked(round_trip):
    content = synth.edf_plus(synth.eeg(8, 100_000), 100)
    data = bytearray(round_trip(content, block_samples=10_000).output.read_bytes())
    with eegzip.open(file := Counting(data)) as rec:
        assert [annotation.text for annotation in rec.annotations] == ["Start", "Eyes closed"]
    assert file.taken < len(data) / 50
    data[archives.spans(bytes(data), b"F")[3][25]] ^= 1
    with eegzip.open(io.BytesIO(data)) as rec, pytest.raises(eegzip.DamagedArchiveError):
        _ = rec.annotations
