"""Runs the tests against the Windows wheel, under Wine."""

import filecmp
import os
import shutil
import subprocess
import sys
from importlib.metadata import PathDistribution
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
ON_WINDOWS = {"sys_platform": "win32", "platform_machine": "AMD64", "python_version": "3.11"}
# pip picks dependencies for this machine, and so misses these. Wine 8 lacks functions that
# later versions of the last three call.
BESIDES = ["colorama", "tzdata", "pip", "numpy<2", "scipy<1.14", "h5py<3.12"]


def install(folder, *requirements):
    command = [sys.executable, "-m", "pip", "install", "-q", "--upgrade", "--target", folder]
    command += ["--platform", "win_amd64", "--python-version", "3.11", "--only-binary", ":all:"]
    command += ["--no-warn-conflicts", "--no-compile"]
    subprocess.run([*command, *requirements], check=True)


def needs(site):
    """What the wheel's extra `test` brings on Windows. The wheel's own metadata spells it out."""
    (metadata,) = site.glob("eegzip-*.dist-info")
    listed = [Requirement(line) for line in PathDistribution(metadata).requires]
    extras, found = ["test"], set()
    for extra in extras:
        for need in listed:
            if need.marker is None or need.marker.evaluate(ON_WINDOWS | {"extra": extra}):
                extras += need.extras - {*extras} if need.name == "eegzip" else ()
                found |= set() if need.name == "eegzip" else {f"{need.name}{need.specifier}"}
    return sorted(found)


def prepare(wheel, python, scratch):
    """A copy of that Python, with all installed."""
    home = scratch / "python"
    site, is_new = home / "Lib/site-packages", not home.exists()
    if is_new:
        shutil.copytree(python.parent, home)
        for limits in home.glob("*._pth"):  # the embeddable one would see no packages
            limits.unlink()
    install(site, "--no-deps", wheel)
    if is_new:
        install(site, *needs(site), *BESIDES)
    return home / python.name


def run(scratch, *command, folder):
    """Python cannot start there unless its standard streams are pipes."""
    own = {"WINEPREFIX": str(scratch / "wine"), "WINEDEBUG": "-all"}
    own["WINEDLLOVERRIDES"] = "mscoree,mshtml,winedbg.exe="
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")} | own
    if shared := environment.get("EEGZIP_SHARED"):
        environment["EEGZIP_SHARED"] = f"Z:{Path(shared).resolve()}"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["wine", *command], cwd=folder, env=environment, **pipes) as process:
        for data in iter(process.stdout.read1, b""):
            sys.stdout.buffer.write(data)
            sys.stdout.flush()
    return process.returncode


def exchange(python, scratch):
    """Each system restores the other's mirror of a dataset."""
    sys.path.insert(0, str(ROOT / "tests/helpers"))
    from datasets import write_mixed

    folder = scratch / "exchange"
    shutil.rmtree(folder, ignore_errors=True)
    data = write_mixed(folder / "data")

    def on(system, action, source, target):
        words = ["-m", "eegzip", action, "-qr", source, "--mirror", "--output-dir", target]
        if system == "Windows":
            return run(scratch, python, *words, folder=folder)
        return subprocess.run([sys.executable, *words], cwd=folder).returncode

    failures, names = 0, [path.relative_to(data) for path in data.rglob("*") if path.is_file()]
    for first, second in (("Linux", "Windows"), ("Windows", "Linux")):
        failed = on(first, "compress", "data", first) or on(
            second, "decompress", first, f"{first}-back"
        )
        equal = filecmp.cmpfiles(data, folder / f"{first}-back", names, shallow=False)[0]
        print(f"{first} to {second}: {len(equal)} of {len(names)} files are equal")
        failures += bool(failed) or equal != names
    return failures


def check(wheel, python, scratch, pytest_arguments):
    if not shutil.which("wine"):
        sys.exit("not installed: wine")
    python = prepare(wheel, python.resolve(), scratch)
    run(scratch, "winecfg", "-v", "win10", folder=scratch)
    failures = exchange(python, scratch)
    tests = ["-m", "pytest", "-n", "auto", "-p", "no:cacheprovider"]
    tests += ["-m", "long or not long", *pytest_arguments]
    return 1 if run(scratch, python, *tests, folder=ROOT) or failures else 0
