"""Settings from files, flags and keyword arguments."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import eegzip
from eegzip.settings.config import RULES, Settings, load_settings

CONFIGS = Path(__file__).parents[2] / "configs"
TEXT = '# Paramètres\nmethod = "classic"\norder = 8\n'


def test_default_file_shows_every_key_with_its_default():
    text = (CONFIGS / "default.toml").read_text(encoding="utf-8")
    assert set(re.findall(r"^(?:# )?(\w+) = ", text, re.M)) == RULES.keys()
    assert load_settings(CONFIGS / "default.toml") == Settings()


@pytest.mark.parametrize("number", range(1, 6))
def test_each_combination_has_a_file(number, round_trip, recording):
    config = CONFIGS / f"combination-{number}.toml"
    assert load_settings(config).of_method().items() >= {"combination": number}.items()
    assert round_trip(recording.read_bytes(), config=config).ratio > 1


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_file_from_notepad_reads_the_same(encoding, newline, tmp_path):
    (tmp_path / "c.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert load_settings(tmp_path / "c.toml") == replace(Settings(), method="classic", order=8)


def test_flags_override_the_file(cli, recording):
    Path("c.toml").write_text(TEXT + "contexts = 2\n", encoding="utf-8")
    cli("compress", "rec.edf", "--config", "c.toml", "--order", 3, "--no-bias-cancellation")
    said = cli("info", "rec.EEGzip").stdout
    assert "method=classic order=3 contexts=2" in said
    assert "bias_cancellation=false" in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ordr = 3", "unknown key 'ordr' (did you mean order?)"),
        ("[classic]\norder = 3", "outside any [table]"),
        ("order = 0", "order = 0: it must be a whole number from 1 to 64"),
        ("order = 2.5", "order = 2.5: it must be a whole number"),
        ("order = true", "order = True: it must be a whole number"),
        ("step = nan", "step = nan: it must be a number"),
        ('level = "max"', 'it must be one of "fast", "default", "best"'),
        ('verify = "yes"', "verify = 'yes': it must be true or false"),
        ('coefficients = ["a"]', "it must be a list of numbers"),
        ('method = "classic"\ncombination = 5', "needs 6 of them, not 0"),
        ('method = "classic"\nthresholds = [0, 3, 2, 5, 9]', "needs 5 of them, in ascending"),
        ("order 3", "c.toml: not valid TOML"),
    ],
)
def test_bad_setting_is_named_with_what_is_allowed(text, message, cli, recording):
    Path("c.toml").write_text(text)
    assert message in cli("compress", "rec.edf", "--config", "c.toml", code=2).stderr
    assert not Path("rec.EEGzip").exists()


def test_unknown_keyword_is_refused(recording):
    with pytest.raises(eegzip.SettingsError, match="did you mean level"):
        eegzip.compress_file(recording, levl="best")


def test_setting_of_another_method_gets_a_warning(cli, recording):
    assert "does not use the setting order" in cli("compress", "rec.edf", "--order", 9).stderr
