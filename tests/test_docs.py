"""The manual stays true."""

import importlib.util
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from support import contents
from systems import not_on_windows

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language, pages=PAGES):
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    return re.findall(f"```{language}\n(.*?)```", text, re.S)


@pytest.fixture
def installed(cli, monkeypatch):
    """The folder as the README's first command leaves it, after its installing steps."""
    *_, make, compress = examples("sh")[0].split(" && ")
    _, script, *arguments = make.split()
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / script), run_name="__main__")
    cli(*compress.split()[1:])


@not_on_windows("a POSIX shell")
def test_shell_examples_run_in_order(installed, cli):
    """Blocks marked `sh` must run. Indented ones stand for commands on the reader's own files."""
    for line in "".join(examples("sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "eegzip":
            cli(*arguments, code=3 if "exits with code 3" in line else 0)
        elif "pip install" not in line:
            subprocess.run(line, shell=True, check=True)
    assert contents("restored") == contents("study")


def test_python_examples_run(installed):
    usable = [
        e for e in examples("python") if "import zarr" not in e or importlib.util.find_spec("zarr")
    ]
    subprocess.run([sys.executable, "-c", "\n".join(usable)], check=True)
    assert Path("rec.edf").read_bytes() == Path("synthetic.edf").read_bytes()
    assert Path("night.EEGzip").exists()


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_matlab_example_of_the_readme_runs(installed, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    [example] = examples("matlab", PAGES[:1])
    command = ["octave", "--no-gui", "--norc", "--quiet", "--eval", example]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert output.split() == ["2", "7680"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_exist(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
        target = page.parent / (path or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py"))
    assert [name for name in re.findall(r"`(test_\w+)`", text) if f"def {name}(" not in tests] == []


@not_on_windows("wait4, by which the benchmarks measure")
def test_benchmark_measures_and_checks_a_folder(recording):
    command = [sys.executable, ROOT / "scripts/benchmark.py", ".", "--size-only"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    best, default, fast, classic = map(float, lines[-1].split("|")[2:6])
    assert best <= default <= fast < classic


@not_on_windows("wait4, by which the benchmarks measure")
@pytest.mark.long
def test_speed_benchmark_measures_its_own_workloads(here):
    if not shutil.which("flac"):
        pytest.skip("needs flac")
    make = [sys.executable, ROOT / "scripts/make_workloads.py", "made", "--samples", "400000"]
    subprocess.run(make, check=True)
    options = ["made", "--only", "grid*", "--rounds", "1", "--parts", "flac", "windows"]
    options += ["--earlier", Path(sys.executable).with_name("eegzip")]
    command = [sys.executable, ROOT / "scripts/benchmark_speed.py", *options]
    report = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    bits = dict(re.findall(r"\| grid \| (eegzip|flac -8) \| ([\d.]+)", report))
    assert float(bits["eegzip"]) < float(bits["flac -8"])
    assert "grid: windows, MNE / ours" in report
    assert "| grid: size at best / earlier | 1 |" in report
