"""Real recordings, where EEGZIP_SHARED names them."""

import csv
import filecmp
import json
from statistics import geometric_mean

import pytest

import eegzip


def recordings(shared):
    return sorted(path for path in shared.rglob("*") if path.suffix.lower() in (".edf", ".bdf"))


@pytest.mark.parametrize("method", ["multichannel", "classic"])
def test_every_edf_and_bdf_file_comes_back(method, shared, tmp_path):
    assert len(recordings(shared)) > 50
    for path in recordings(shared):
        archive = eegzip.compress_file(path, tmp_path / "a", method=method, force=True)
        restored = eegzip.decompress_file(archive, tmp_path / "b", force=True)
        assert filecmp.cmp(path, restored, shallow=False), path
        filecmp.clear_cache()


def test_info_on_odd_files_is_as_expected(shared, cli):
    for name, expected in json.loads((shared / "odd/expected.json").read_text()).items():
        cli("compress", shared / "odd" / name, "-fo", "a.EEGzip")
        for path in (shared / "odd" / name, "a.EEGzip"):
            facts = json.loads(cli("info", path, "--json").stdout)
            assert facts["records"] == expected["whole_records"], name
            assert [s["label"] for s in facts["signals"]] == expected["labels"], name
            assert [s["rate"] for s in facts["signals"]] == expected["sampling_rates"], name


def test_size_of_the_classic_method(shared, tmp_path):
    path = shared / "corpus/eegmmidb/S001R03.edf"
    assert eegzip.compress_file(path, tmp_path / "a", method="classic").bits_per_sample <= 6.40


def test_sizes_of_the_levels_beside_the_peers(shared, tmp_path):
    with (shared / "corpus/peers.tsv").open() as file:
        rows = [r for r in csv.DictReader(file, delimiter="\t") if r["path"].endswith("df")]
    rivals = {"fast": ["xz_9", "zstd_19"]}
    rivals["default"] = [*rivals["fast"], "flac", "wavpack"]
    rivals["best"] = [*rivals["default"], "als"]
    bits = {level: {} for level in rivals}
    for row in rows:
        path = shared / "corpus" / row["path"]
        for level, peers in rivals.items():
            result = eegzip.compress_file(path, tmp_path / "a", level=level, force=True)
            assert result.samples == int(row["samples"])
            assert result.bits_per_sample < min(float(row[peer]) for peer in peers), (path, level)
            bits[level][path.name] = result.bits_per_sample
        assert bits["best"][path.name] <= bits["default"][path.name] <= bits["fast"][path.name]
    assert len(rows) == 15
    for level, most in {"fast": 5.50, "default": 4.93, "best": 4.78}.items():
        assert geometric_mean(bits[level].values()) <= most
    assert bits["default"]["S001R03.edf"] <= 4.30
    assert bits["best"]["S001R03.edf"] <= 4.15
