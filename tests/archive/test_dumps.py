"""Debug dumps come from the code that really runs."""

import csv
from pathlib import Path

import numpy as np
import pytest
import synth

SIGNALS = synth.awkward(3000)


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def dump(cli, *flags, both=(), **fields):
    """Both directions' dumps must be equal; the compressor's is in `there`."""
    Path("rec.edf").write_bytes(synth.edf(SIGNALS, 10, **fields))
    cli("compress", "rec.edf", "--debug-dir", "there", "--block-samples", 1500, *flags, *both)
    cli("decompress", "rec.EEGzip", "-o", "back.edf", "--debug-dir", "back", *both)
    there, back = ({p.name: p.read_bytes() for p in Path(d).iterdir()} for d in ("there", "back"))
    assert there == back
    return sorted(there)


@pytest.mark.parametrize("combination", [1, 2, 4])
def test_classic_dump_has_every_stage_and_adds_up(combination, cli):
    names = dump(cli, "--method", "classic", "--combination", combination)
    assert {"coefficients.csv", "thresholds.csv", "009_S9.csv"} < set(names)
    t = {key: column.astype(float) for key, column in table("there/000_S0.csv").items()}
    assert " ".join(t) == (
        "sample prediction error bias_context bias corrected_error s coding_context k code_length"
    )
    assert np.array_equal(t["sample"], SIGNALS[0])
    assert np.array_equal(t["sample"], t["prediction"] + t["bias"] + t["corrected_error"])
    stored = table("there/sizes.csv")
    stored_bits = 8 * stored["stored_bytes"][stored["signal"] == "0"].astype(int).sum()
    assert 0 <= stored_bits - t["code_length"].sum() < 8 * 2  # each block ends on a whole byte


@pytest.mark.parametrize("level", ["fast", "default", "best"])
def test_multichannel_dump_explains_most_of_the_payload(level, cli):
    names = dump(cli, "--level", level)
    assert {"references.csv", "coefficients.csv", "modes.csv"} < set(names)
    bits = 0
    for number, signal in enumerate(SIGNALS):
        t = {k: v.astype(float) for k, v in table(f"there/{number:03}_S{number}.csv").items()}
        assert np.array_equal(t["sample"], signal)
        assert np.array_equal(t["mapped"], t["prediction"] + t["error"])
        bits += t["code_length"].sum()
    assert 0.85 < bits / 8 / table("there/blocks.csv")["payload_bytes"].astype(int).sum() < 1


def test_debug_channels_limit_the_dump(cli):
    names = dump(cli, both=["--debug-channels", "S1,4"])
    assert [name for name in names if name[0].isdigit()] == ["001_S1.csv", "004_S4.csv"]
    said = cli("compress", "rec.edf", "-f", "--debug-dir", "d", "--debug-channels", "Cz", code=2)
    assert "there is no signal 'Cz'; the signals are 0 'S0'" in said.stderr


def test_labels_are_harmless_in_file_names_and_cells(cli, here):
    labels = ["../../x", "=1+1", "a/b\\c", "\x1b[2J", "", "CON", "A", "A", "a", "@x"]
    names = dump(cli, "--method", "classic", label=labels)
    assert len([name for name in names if name[0].isdigit()]) == len(labels)
    assert {"'=1+1", "'@x", "\\x1b[2J"} < set(table("there/thresholds.csv")["label"])
    assert "\x1b" not in cli("info", "rec.EEGzip", "rec.edf").output
