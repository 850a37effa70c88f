"""The shared recordings that each show a fault of a kind that users report."""

import hashlib
import json
import lzma
import shutil
import warnings
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
from support import contents

import eegzip


def check_signals(rec, case):
    for key, found in {
        "labels": [signal.label for signal in rec.signals],
        "rates": [signal.rate for signal in rec.signals if signal.rate],
        "samples": [signal.samples for signal in rec.signals],
        "start": rec.start and rec.start.isoformat(),
    }.items():
        assert found == case.get(key, found), key
    if "first_channel_sha256" in case:
        stored = rec.read(0, physical=False)
        stored = stored.astype("<f8" if stored.dtype.kind == "f" else "<i4")
        assert hashlib.sha256(stored.tobytes()).hexdigest() == case["first_channel_sha256"]
    for label, values in case.get("first_values", {}).items():
        assert rec.read(label)[0, :3] == pytest.approx(values, rel=1e-6)


def check_times(rec, case):
    case = case | case.get("pauses_or_warning", {})
    assert np.allclose(rec.segments, case.get("segments", rec.segments))
    for label, time, values in case.get("placed", []) + case.get("placed_or_missing", []):
        assert rec.read(label, time)[0, :3] == pytest.approx(values, rel=1e-3)
    if "annotations" in case or "annotations_kept" in case:
        unsure = case.get("annotations_unsure", [])
        events = [[round(e.onset, 6), round(e.duration, 6), e.text] for e in rec.annotations]
        sure = [event for event in events if event[0] not in unsure]
        assert sure == case.get("annotations", case.get("annotations_kept"))


def check_raw(archive, case):
    expected = case["raw"]
    for key in expected.get("option", {}):
        with pytest.raises(ValueError, match=key):
            eegzip.read_raw(archive)
    raw = eegzip.read_raw(archive, **expected.get("option", {}))
    assert raw.get_data()[-1, :3] == pytest.approx(expected["volts"], rel=1e-6)
    assert raw.get_channel_types() == expected.get("types", raw.get_channel_types())
    events = [[event["onset"], event["description"]] for event in raw.annotations]
    assert all(event in events for event in expected.get("events", []))
    for preload, is_allowed in case.get("bids", []):
        path = mne_bids.BIDSPath("01", task="rest", datatype="eeg", root=f"bids {preload}")
        given = eegzip.read_raw(archive, preload=preload)
        if is_allowed:
            path = mne_bids.write_raw_bids(given, path, allow_preload=True, format="BrainVision")
            assert np.allclose(mne_bids.read_raw_bids(path).get_data(), raw.get_data(), atol=1e-12)
        else:
            with pytest.raises(ValueError, match="allow_preload"):
                mne_bids.write_raw_bids(given, path)


def check_case(source, case):
    """In the working folder."""
    shutil.copytree(source, "in", copy_function=shutil.copyfile)
    for folder in (Path("in"), *Path("in").glob("*.mff")):
        folder.chmod(0o755)
    for name in case.get("unpack", []):
        Path("in", name).write_bytes(lzma.decompress(Path("in", f"{name}.xz").read_bytes()))
    archive = eegzip.compress_file(Path("in", case["file"]), "a.EEGzip", verify=False)
    Path("out").mkdir()
    eegzip.decompress_file(archive, Path("out", case["file"]))
    held = case.get("files", [case["file"]])
    assert contents("out") == {name: Path("in", name).read_bytes() for name in held}
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("error"):
        warnings.simplefilter("always")
        with eegzip.open(archive) as rec:
            check_signals(rec, case)
            check_times(rec, case)
        if "raw" in case:
            check_raw(archive, case)
    said = " ".join([*archive.warnings, *(str(warning.message) for warning in caught)])
    assert "blames" not in case or any(name in said for name in case["blames"])


def test_every_reported_case_reads_as_expected(shared, tmp_path, monkeypatch):
    cases = json.loads((shared / "reports/expected.json").read_text(encoding="utf-8"))
    assert cases
    for name in sorted(cases):
        print(name)  # which pytest shows if it fails
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        check_case(shared / "reports" / name, cases[name])
