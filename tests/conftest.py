import contextlib
import os
from pathlib import Path

import datasets
import pytest
import synth
from click.testing import CliRunner
from hypothesis import settings
from limits import shrink_limits
from systems import IS_WINDOWS, Command
from threadpoolctl import threadpool_limits

import eegzip
from eegzip.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# The command does this as it starts, which commands run inside this process miss.
threadpool_limits(1)
# Before any test changes the working folder.
SHARED = os.environ.get("EEGZIP_SHARED") and Path(os.environ["EEGZIP_SHARED"]).resolve()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "shared" in item.fixturenames:
            item.add_marker("long")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings, which are not part of the project."""
    if not SHARED:
        pytest.skip("EEGZIP_SHARED does not name a folder of real recordings")
    return SHARED


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def small_limits(monkeypatch):
    """Short signals get what only long ones would: folds, segments, lanes and counted pieces."""
    shrink_limits(monkeypatch)


@pytest.fixture
def recording(here):
    """rec.edf: four signals at 100 Hz for 20 s, with annotations."""
    path = here / "rec.edf"
    path.write_bytes(synth.edf_plus(synth.eeg(), 20))
    return path


@pytest.fixture
def cli(here):
    """Runs a command in this process, and checks its exit code."""

    def run(*arguments, code=0, stdin=None):
        result = CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def spawn(here):
    """Starts a command as a process of its own."""
    started = []

    def start(*arguments, **options):
        started.append(Command(arguments, **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def round_trip(tmp_path):
    """Compresses bytes, checks that they come back, and returns the result of compressing."""

    def run(content, name="trip.edf", **options):
        (tmp_path / name).write_bytes(content)
        result = eegzip.compress_file(tmp_path / name, force=True, verify=False, **options)
        restored = eegzip.decompress_file(result, tmp_path / "trip.restored", force=True)
        assert restored.output.read_bytes() == content
        return result

    return run


@pytest.fixture
def link():
    """Makes a symbolic link, where this user can."""

    def make(path, target):
        with contextlib.suppress(OSError) if IS_WINDOWS else contextlib.nullcontext():
            os.symlink(target, path, (Path(path).parent / target).is_dir())
        if not os.path.islink(path):
            pytest.skip("symbolic links cannot be made here")

    return make


@pytest.fixture
def dataset(here):
    """data/: recordings of several kinds among other files, each with its own time."""
    return datasets.write_mixed(here / "data")
