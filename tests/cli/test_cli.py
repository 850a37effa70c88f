"""The commands on one file, and the functions behind them."""

import json
import os
import subprocess
import sys
from hashlib import sha256
from pathlib import Path

import pytest
import synth
from systems import IS_WINDOWS, not_on_windows

import eegzip
from eegzip.cli import main
from eegzip.pipeline import coder
from eegzip.storage import new_file


def test_compress_keeps_the_source_and_prints_the_sizes(cli, recording):
    original = recording.read_bytes()
    said = cli("compress", "rec.edf").stdout
    size = Path("rec.EEGzip").stat().st_size
    assert said == (
        f"rec.edf -> rec.EEGzip: {len(original):,} -> {size:,} bytes, "
        f"ratio {len(original) / size:.2f}, {8 * size / 8000:.3f} bits per sample\n"
    )
    recording.unlink()
    cli("decompress", "rec.EEGzip")
    assert recording.read_bytes() == original
    assert Path("rec.EEGzip").exists()


@pytest.mark.parametrize(
    ("command", "target"),
    [("compress rec.edf", "rec.EEGzip"), ("decompress old.EEGzip", "old.edf")],
)
def test_existing_output_needs_force(command, target, cli, recording):
    cli("compress", "rec.edf", "-o", "old.EEGzip")
    Path(target).write_text("mine")
    assert f"{target}: already exists; -f" in cli(*command.split(), code=1).stderr
    assert Path(target).read_text() == "mine"
    cli(*command.split(), "-f")
    assert Path(target).stat().st_size > 1000


def test_output_never_replaces_its_own_input(cli, recording, link):
    original = recording.read_bytes()
    link("link", "rec.edf")
    cli("compress", "rec.edf", "-fo", "link", code=2)
    cli("compress", "link", "-fo", "rec.edf", code=2)
    assert recording.read_bytes() == original


@pytest.mark.parametrize("nameless", [True, False])
def test_time_and_permissions_carry_over(nameless, cli, recording, monkeypatch):
    if not nameless:
        monkeypatch.setattr(new_file, "_open_nameless", lambda folder, mode: None)
    recording.chmod(0o640)
    os.utime(recording, ns=(10**18, 10**18))
    cli("compress", "rec.edf", "-o", "other.EEGzip")
    cli("decompress", "other.EEGzip")
    assert {(p.name, p.stat().st_mode & 0o777, p.stat().st_mtime_ns) for p in Path().iterdir()} == {
        (name, 0o666 if IS_WINDOWS else 0o640, 10**18)
        for name in ("rec.edf", "other.EEGzip", "other.edf")
    }


def test_quiet_prints_errors_only(cli, here):
    Path("cut.edf").write_bytes(synth.edf(synth.eeg(), 20)[:-5])
    assert len(cli("compress", "cut.edf").stderr.splitlines()) == 1
    assert cli("compress", "cut.edf", "-qf").output == ""
    assert "already exists" in cli("compress", "cut.edf", "-q", code=1).stderr


@not_on_windows("pseudo-terminals")
def test_progress_shows_on_a_terminal_only(spawn, recording):
    assert spawn("compress", "rec.edf").communicate()[1] == b""
    screen, terminal = os.openpty()
    with open(screen, "rb", 0) as shown, open(terminal, "wb"):
        size = {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"}
        assert (
            spawn("compress", "-f", "rec.edf", stderr=terminal, env=os.environ | size).wait() == 0
        )
        os.write(terminal, b"end")
        assert b"%|" in shown.read(4096)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ("compress missing.edf", 1),
        ("compress rec.edf -o nowhere/a.EEGzip", 1),
        ("compress rec.edf --config missing.toml", 1),
        ("compress rec.edf --level highest", 2),
        ("compress rec.edf -T -1", 2),
        ("compress rec.edf -c -o x", 2),
        ("decompress rec.edf", 3),
        ("test rec.edf", 3),
    ],
)
def test_exit_code_tells_the_kind_of_failure(arguments, code, cli, recording):
    assert len(cli(*arguments.split(), code=code).stderr.splitlines()) == 1


def test_every_command_has_help(cli):
    for command in main.list_commands(None):
        assert command in cli("--help").stdout
        assert "Usage" in cli(command, "-h").stdout


def test_version_names_the_kernels_in_use(cli, monkeypatch):
    monkeypatch.delenv("EEGZIP_SIMD", raising=False)
    fastest = cli("--version").stdout.split()[-1]
    assert fastest in ("avx2", "128")  # which every processor of the last 15 years has
    for asked, used in (("off", "portable"), ("128", fastest.replace("avx2", "128"))):
        monkeypatch.setenv("EEGZIP_SIMD", asked)
        assert cli("-V").stdout == f"eegzip, version {eegzip.__version__}\nkernels: {used}\n"


def test_short_help_fits_a_screen_and_long_help_has_every_flag(cli):
    short, long = (cli("compress", flag).stdout for flag in ("-h", "--help"))
    assert len(short.splitlines()) <= 40
    assert (short.count("  eegzip compress "), "--step" in short) == (3, False)
    flags = [flag for option in main.get_command(None, "compress").params for flag in option.opts]
    assert [flag for flag in flags if flag.startswith("-") and f" {flag}" not in long] == []
    assert long.count("PATHS...") == 1  # an argument is not listed among the options
    assert long.index("Lossy:") < long.index("--prd") < long.index("The classic method:")


@pytest.mark.parametrize(
    ("typed", "word"), [("decom", "decompress"), ("compress --level b", "best")]
)
def test_shell_completes_commands_and_choices(typed, word, spawn):
    line = {"COMP_WORDS": f"eegzip {typed}", "COMP_CWORD": str(len(typed.split()))}
    asked = spawn(env=os.environ | line | {"_EEGZIP_COMPLETE": "bash_complete"})
    assert asked.communicate()[0].decode().split() == [f"plain,{word}"]


def test_info_describes_a_recording_and_its_archive_alike(cli, recording):
    cli("compress", "rec.edf")
    plain, packed = (json.loads(cli("info", p, "--json").stdout) for p in ("rec.edf", "rec.EEGzip"))
    for facts in (plain, packed):
        assert (facts["format"], facts["records"]) == ("EDF+C", 20)
        assert [(s["label"], s["rate"], s["samples"]) for s in facts["signals"]] == [
            (f"S{number}", 100, 2000) for number in range(4)
        ]
    assert packed["files"][0]["sha256"] == sha256(recording.read_bytes()).hexdigest()
    assert "bits per sample" in cli("info", "rec.EEGzip").stdout


def test_info_does_not_load_numpy(recording):
    eegzip.compress_file(recording)
    command = [sys.executable, "-X", "importtime", "-m", "eegzip", "info", "rec.EEGzip"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imports
    assert "numpy" not in imports


@pytest.mark.parametrize("command", ["decompress -o back.edf", "test"])
def test_command_on_one_archive_loads_nothing_that_only_others_need(command, recording):
    eegzip.compress_file(recording)
    start = [sys.executable, "-X", "importtime", "-m", "eegzip"]
    done = subprocess.run([*start, *command.split(), "rec.EEGzip"], capture_output=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert "eegzip.archive.restore" in loaded
    ours = "archive.compress", "batch.tasks", "batch.walk", "storage.sources"
    theirs = "numpy", "tqdm", "threadpoolctl", "tomllib"
    assert not loaded & {*(f"eegzip.{name}" for name in ours), *theirs}


@pytest.mark.parametrize("target", [["-o", "out"], ["-c"]])
def test_verification_catches_a_faulty_encoder(target, cli, recording, monkeypatch):
    real = coder.encode_block
    monkeypatch.setattr(coder, "encode_block", lambda d, *a, **k: real(d[::-1], *a, **k))
    assert "verification failed" in cli("compress", "rec.edf", *target, code=1).stderr
    assert not Path("out").exists()
    cli("compress", "rec.edf", *target, "--no-verify")


def test_functions_mirror_the_commands(cli, recording):
    result = eegzip.compress_file("rec.edf", method="classic", order=8)
    cli("compress", "rec.edf", "--method", "classic", "--order", 8, "-o", "flags.EEGzip")
    assert result.output == Path("rec.EEGzip")
    assert Path(result).read_bytes() == Path("flags.EEGzip").read_bytes()
    with pytest.raises(FileExistsError):
        eegzip.decompress_file(result)
    assert Path(eegzip.decompress_file("flags.EEGzip")).read_bytes() == recording.read_bytes()


def test_public_names_all_exist():
    assert all(getattr(eegzip, name) for name in eegzip.__all__)
    assert not hasattr(eegzip, "nothing")
