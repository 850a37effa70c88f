"""The manual stays true."""

import importlib.util
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from systems import not_on_windows

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_python_examples_run(cli):
    subprocess.run([sys.executable, ROOT / "scripts/make_example.py", "synthetic.edf"], check=True)
    cli("compress", "synthetic.edf")
    pages = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    examples = re.findall(r"```python\n(.*?)```", pages, re.S)
    usable = [e for e in examples if "import zarr" not in e or importlib.util.find_spec("zarr")]
    subprocess.run([sys.executable, "-c", "\n".join(usable)], check=True)
    assert Path("rec.edf").read_bytes() == Path("synthetic.edf").read_bytes()
    assert Path("night.EEGzip").exists()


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
def test_speed_benchmark_measures_its_own_workloads(here):
    if not shutil.which("flac"):
        pytest.skip("needs flac")
    make = [sys.executable, ROOT / "scripts/make_workloads.py", "made", "--samples", "400000"]
    subprocess.run(make, check=True)
    options = ["made", "--only", "grid*", "--rounds", "1", "--parts", "flac", "windows"]
    command = [sys.executable, ROOT / "scripts/benchmark_speed.py", *options]
    report = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    bits = dict(re.findall(r"\| grid \| (eegzip|flac -8) \| ([\d.]+)", report))
    assert float(bits["eegzip"]) < float(bits["flac -8"])
    assert "grid: windows, MNE / ours" in report
