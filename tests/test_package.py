"""The package installs from a wheel, the sdist and a git URL, and runs outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PYTHON = [sys.executable, "-m"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "sdist", "git"])
def test_installed_copy_runs_the_example(route, here):
    ignored = shutil.ignore_patterns(
        ".*", "build", "dist", "*.so", "*.egg-info", "*env", "__pycache__"
    )
    shutil.copytree(ROOT, "checkout", ignore=ignored)
    if route == "git":
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        git = ["git", "-C", "checkout", "-c", "user.name=test", "-c", "user.email=test@invalid"]
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
            run(*git, *step)
        source = "git+" + (here / "checkout").as_uri()
    else:
        run(*PYTHON, "build", f"--{route}", "--no-isolation", "-o", "dist", "checkout")
        (source,) = Path("dist").iterdir()
    run(*PYTHON, "pip", "install", "--no-deps", "--no-build-isolation", "-t", "site", source)
    shutil.rmtree("checkout", ignore_errors=True)

    environment = os.environ | {"PYTHONPATH": str(here / "site")}
    home = run(sys.executable, "-c", "import eegzip; print(eegzip.__file__)", env=environment)
    assert home.startswith(str(here))
    run(sys.executable, ROOT / "scripts/make_example.py", "synthetic.edf")
    assert "bits per sample" in run("site/bin/eegzip", "compress", "synthetic.edf", env=environment)
