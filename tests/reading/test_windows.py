"""A window decodes only what it needs, and is right wherever it lies."""

import io

import archives
import numpy as np
import pytest
import synth

import eegzip


class Counting(io.BytesIO):
    taken = 0

    def read(self, size=-1):
        data = super().read(size)
        self.taken += len(data)
        return data


def test_window_reads_only_its_segments_and_reading_on_reads_each_about_once(round_trip):
    values = synth.eeg(32, 64_000)
    data = round_trip(synth.edf(values, 640)).output.read_bytes()
    with eegzip.open(file := Counting(data)) as rec:
        assert np.array_equal(
            rec.read_samples(None, 9000, 9400, physical=False), values[:, 9000:9400]
        )
        assert file.taken < len(data) / 15
        windows = rec.read_windows(range(0, 64_000, 100), 100, physical=False, threads=1)
        assert np.array_equal(np.hstack(windows), values)
        assert file.taken < 1.8 * len(data)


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
