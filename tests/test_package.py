"""The package installs from a wheel and from a git URL, and runs outside the checkout."""

import os
import platform
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from systems import IS_WINE

ROOT = Path(__file__).parent.parent
pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(IS_WINE, reason="Zig's compiler does not run under Wine"),
]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def checkout(here):
    litter = (".*", "build", "dist", "*.so", "*.dll", "*.egg-info", "*env", "__pycache__")
    return shutil.copytree(ROOT, here / "checkout", ignore=shutil.ignore_patterns(*litter))


def assert_installs_and_runs(source, **changes):
    environment = os.environ | changes | {"PYTHONPATH": os.path.abspath("site")}
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]
    run(*pip, "-t", "site", source, env=environment)
    shutil.rmtree("checkout", ignore_errors=True)
    home = run(sys.executable, "-c", "import eegzip; print(eegzip.__file__)", env=environment)
    assert home.startswith(os.path.abspath("site"))
    run(sys.executable, ROOT / "scripts/make_example.py", "synthetic.edf")
    (command,) = Path("site").glob("[bS]*/eegzip*")
    assert "bits per sample" in run(command, "compress", "synthetic.edf", env=environment)
    assert run(command, "--version", env=environment) == run(sys.executable, "-m", "eegzip", "-V")
    run(command, "test", "-r", ROOT / "tests/golden", env=environment)
    hint = "from eegzip.extras import install_command; print(install_command('url', 'fsspec'))"
    assert run(sys.executable, "-c", hint, env=environment).startswith('pip install "fsspec[http]>')


def test_wheel_is_built_from_the_sdist_and_runs_without_a_compiler(checkout):
    system = platform.system().lower().replace("darwin", "macos")
    no_compiler = {"PATH": os.path.abspath("nowhere")}
    script, own = checkout / "scripts/build_wheels.py", f"{system}-{platform.machine().lower()}"
    run(sys.executable, script, "dist", "--only", own, env=os.environ | no_compiler)
    (wheel,) = Path("dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as files:
        assert sum("libkernels" in name for name in files.namelist()) == 1
    assert_installs_and_runs(wheel, **no_compiler)


def test_git_url_installs(checkout):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ["git", "-C", "checkout", "-c", "user.name=test", "-c", "user.email=test@invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run(*git, *step)
    assert_installs_and_runs("git+" + checkout.as_uri())
