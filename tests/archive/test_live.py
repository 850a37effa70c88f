"""Compression while the recording is made."""

import io
import json
import os
import signal
import subprocess
import sys
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

import archives
import mne
import numpy as np
import pytest
import synth
from reference.container import decode_archive
from support import wait_for
from systems import IS_WINDOWS, SEES_WRITERS, TERMINATE, not_on_windows

import eegzip
from eegzip import formats
from eegzip.archive import live_archive
from eegzip.archive.job import Job
from eegzip.archive.live_archive import LiveArchive
from eegzip.reading.stored import Stored
from eegzip.settings.config import Settings
from eegzip.storage.sources import MemoryFile, PipeFiles

X = synth.eeg()
CONTENT = synth.edf(X, 20, record_count=-1)
HEAD, RECORD = 1280, 800
LABELS = ["C3", "Cz, left", "C4", "µ"]


def in_pieces(content, size):
    """The archive that results from a flush after every `size` bytes."""
    layout, file = formats.describe(PipeFiles(io.BytesIO(content))).layout, io.BytesIO()
    archive = LiveArchive(file, layout, Job(Settings(live=True, flush_seconds=1000)), None)
    for start in range(len(layout.members[0].head), len(content), size):
        archive.append(content[start : start + size])
        archive.flush()
    archive.close()
    return file.getvalue()


def samples_in(path):
    try:
        with closing(Stored(path)) as stored:
            return stored.description.signals[0].samples
    except (eegzip.InputError, FileNotFoundError):
        return 0


@pytest.mark.parametrize("size", [77, RECORD, 2001])
@pytest.mark.parametrize(
    "content", [CONTENT, synth.edf_plus(synth.awkward(), 6, bdf=True)[:-4]], ids=["EDF", "BDF+"]
)
def test_flush_may_fall_anywhere(content, size, cli):
    archive = in_pieces(content, size)
    assert cli("decompress", "-", stdin=archive).stdout_bytes == content
    assert decode_archive(archive) == {"": content}


def test_size_at_one_second_flushes(shared, tmp_path):
    for name in ("S001R03", "S002R01", "S026R01", "S026R03"):
        path = shared / "corpus/eegmmidb" / f"{name}.edf"
        offline = eegzip.compress_file(path, tmp_path / name, method="classic").archive_bytes
        (region,) = formats.describe(MemoryFile("", path.read_bytes())).layout.members[0].regions
        assert len(in_pieces(path.read_bytes(), region.record_size)) < 1.1 * offline


def test_weights_carry_over_and_damage_still_stays_in_its_frame(cli):
    data = bytearray(in_pieces(synth.edf(synth.eeg(4, 20_000), 200), RECORD))
    frames = archives.spans(bytes(data), b"F")
    assert sum(map(len, frames[-10:])) < 0.97 * len(frames[0]) * 10
    data[frames[50][40]] ^= 1
    Path("a").write_bytes(data)
    (line,) = cli("salvage", "a", "-o", "b", code=3).stderr.splitlines()
    assert "lost 00:00:50-00:00:51" in line


@pytest.fixture
def recorder(spawn):
    """Has sent five and a half records, and has gone quiet."""
    flags = ["--live", "--flush-seconds", 0.1, "-o", "night.EEGzip"]
    process = spawn("compress", "-", *flags, signals=True)
    process.stdin.write(CONTENT[: HEAD + 5 * RECORD + 401])
    process.stdin.flush()
    wait_for(lambda: samples_in("night.EEGzip") == 500)
    return process


def test_killed_process_loses_nothing_that_was_due(recorder, cli):
    recorder.kill()
    recorder.wait()
    with open("night.EEGzip", "ab") as file:
        file.write(b"\xee\x67\xc5F\x90\x02torn")
    with pytest.warns(UserWarning, match="not finished"), eegzip.open("night.EEGzip") as rec:
        assert np.array_equal(rec.read(physical=False), X[:, :500])
    assert "not finished" in cli("extract", "night.EEGzip", "-o", "a.npy").stderr
    assert (
        "not finished" in json.loads(cli("info", "night.EEGzip", "--json").stdout)["warnings"][-1]
    )
    assert "salvage" in cli("decompress", "night.EEGzip", code=3).stderr
    cli("salvage", "night.EEGzip", "-o", "night.edf", code=3)
    assert Path("night.edf").read_bytes() == CONTENT[: HEAD + 5 * RECORD + 401]


@pytest.mark.parametrize("number", [signal.SIGINT, TERMINATE, None])
def test_ctrl_c_or_the_end_of_input_finishes_the_archive(number, recorder, cli):
    recorder.send_signal(number) if number else recorder.stdin.close()
    assert recorder.wait() == 0
    assert (
        cli("decompress", "-c", "night.EEGzip").stdout_bytes == CONTENT[: HEAD + 5 * RECORD + 401]
    )


def test_ctrl_c_reads_on_while_the_recorder_shuts_down(recorder, cli):
    recorder.send_signal(signal.SIGINT)
    assert b"reading to the end" in recorder.stderr.readline()
    recorder.communicate(CONTENT[HEAD + 5 * RECORD + 401 :])
    assert recorder.returncode == 0
    assert cli("decompress", "-c", "night.EEGzip").stdout_bytes == CONTENT


@pytest.mark.parametrize("numbers", [[signal.SIGINT, signal.SIGINT], [TERMINATE]])
def test_second_ctrl_c_or_sigterm_ends_a_recorder_that_goes_on(numbers, recorder, cli):
    recorder.send_signal(numbers[0])
    recorder.stderr.readline()
    for number in numbers[1:]:
        recorder.send_signal(number)

    def has_ended():
        with suppress(OSError if IS_WINDOWS else BrokenPipeError):
            os.write(recorder.stdin.fileno(), b"ab")
        return recorder.poll() is not None

    wait_for(has_ended)
    assert recorder.returncode == 0
    cli("test", "night.EEGzip")


def test_flush_is_due_within_the_interval(here, monkeypatch):
    """It looks at the deadline that the writing thread sets itself, not at a clock."""
    waits, real = [], live_archive.threading.Condition.wait_for

    def wait(condition, predicate, timeout=None):
        waits.append(timeout)
        return real(condition, predicate, timeout)

    monkeypatch.setattr(live_archive.threading.Condition, "wait_for", wait)
    with eegzip.Writer("a", rate=100, labels=LABELS, flush_seconds=1000) as writer:
        writer.write(X)
        writer.flush()
    deadlines = [timeout for timeout in waits if timeout is not None]
    assert len(deadlines) == 2
    assert all(500 < timeout <= 1000 for timeout in deadlines)


@not_on_windows("fork")
def test_writer_raises_after_a_fork_and_the_parent_goes_on(here):
    program = """if True:
        import os, sys, eegzip
        with eegzip.Writer("a", rate=1, labels=["x"]) as writer:
            writer.write([1, 2])
            if not os.fork():
                for use in (lambda: writer.write([9]), writer.flush, writer.close):
                    try:
                        use()
                    except eegzip.EegzipError as error:
                        print(error)
                sys.exit()
            os.wait()
            writer.write([3])
    """
    done = subprocess.run([sys.executable, "-Wignore", "-c", program], capture_output=True)
    assert (done.stdout.count(b"not after a fork"), done.stderr) == (3, b"")
    with eegzip.open("a") as rec:
        assert rec.read().tolist() == [[1, 2, 3]]


@SEES_WRITERS
def test_growing_archive_is_not_replaced_by_a_namesake(recorder, cli):
    Path("night.edf").write_bytes(CONTENT)
    assert "in use" in cli("compress", "night.edf", "-f", code=1).stderr
    recorder.kill()
    recorder.wait()
    assert "unfinished" in cli("compress", "night.edf", "-f", code=1).stderr


@not_on_windows("limit on the size of a file")
def test_full_disk_is_reported_and_what_was_written_stays(spawn):
    process = spawn(
        "compress", "-", "--live", "--block-samples", 100, "-o", "a", limits={"FSIZE": 3000}
    )
    assert process.communicate(CONTENT)[1] == b"eegzip: a: File too large\n"
    assert samples_in("a") >= 300


@pytest.mark.parametrize(
    "flags", [["--rm"], ["-r", "."], ["-fo", "rec.edf"], ["--flush-seconds", 0]]
)
def test_impossible_live_request_is_refused(flags, cli, recording):
    cli("compress", "rec.edf", "--live", *flags, code=2)
    assert os.listdir() == ["rec.edf"]


@pytest.mark.parametrize(("dtype", "scale"), [("int16", 1), ("int32", 9999), ("float32", 0.25)])
def test_writer_takes_samples_as_they_arrive(dtype, scale, cli):
    values, start = X * scale, datetime(2021, 3, 2)
    options = {"rate": 300, "labels": LABELS, "dtype": dtype, "gain": 0.5, "start": start}
    with eegzip.Writer("a.EEGzip", flush_seconds=0.05, **options) as writer:
        writer.write(values[:, 0])
        writer.write(values[:, 1:700])
        wait_for(lambda: samples_in("a.EEGzip") == 700)
        writer.write(values[:, 700:])
    with eegzip.open("a.EEGzip") as rec:
        assert [(s.label, s.rate) for s in rec.signals] == [(label, 300) for label in LABELS]
        assert (np.array_equal(rec.read(), values / 2), rec.start) == (True, start)
    cli("decompress", "a.EEGzip")
    assert np.allclose(mne.io.read_raw("a.vhdr", verbose="error").get_data(units="uV"), values / 2)


def test_each_flush_is_synced(here, monkeypatch):
    sizes, real = [], os.fsync
    with eegzip.Writer("a", rate=100, labels=LABELS, flush_seconds=1000) as writer:
        monkeypatch.setattr(os, "fsync", lambda fd: (sizes.append(os.fstat(fd).st_size), real(fd)))
        writer.write(X)
        writer.flush()
        assert (sizes, samples_in("a")) == ([Path("a").stat().st_size], 2000)


def test_writer_that_is_not_closed_is_finished_at_exit(here):
    program = "import eegzip; w = eegzip.Writer('a', rate=1, labels=['x']); w.write([1, 2, 3])"
    subprocess.run([sys.executable, "-c", program], check=True)
    assert eegzip.decompress_file("a").samples == 3


def test_writer_never_rounds_or_overwrites(here):
    with eegzip.Writer("a", rate=100, labels=LABELS) as writer:
        for samples in (X * 0.5, X * 1000, X.T, X[:3]):
            with pytest.raises(eegzip.SettingsError):
                writer.write(samples)
    with pytest.raises(eegzip.SettingsError, match="closed"):
        writer.write(X)
    with pytest.raises(FileExistsError):
        eegzip.Writer("a", rate=100, labels=LABELS)
