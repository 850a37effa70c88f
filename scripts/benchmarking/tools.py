"""The tools under test, and how one run is measured."""

import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

EEGZIP = str(Path(sys.executable).with_name("eegzip"))
FLAC_RAW = "--force-raw-format --endian=little --sign=signed -s -f"

# A child's peak memory starts from its parent's, so the parent is this small program.
LAUNCHER = """
import os, sys, time
output = [(os.POSIX_SPAWN_OPEN, 1, sys.argv[1], os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)]
start = time.perf_counter()
child = os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ, file_actions=output)
_, status, usage = os.wait4(child, 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - start, peak, usage.ru_utime + usage.ru_stime)
sys.exit(status != 0)
"""


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    cpu_seconds: float = 0


def run(command, **values):
    """`{name}` in a word of `command` is filled in; a last word `>{name}` takes the output."""
    words = [
        word.format(eegzip=EEGZIP, python=sys.executable, **values) for word in command.split()
    ]
    output = words.pop()[1:] if words[-1].startswith(">") else "/dev/null"
    done = subprocess.run(
        [sys.executable, "-S", "-c", LAUNCHER, output, *words], capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"failed: {' '.join(words)}\n{done.stderr}")
    seconds, peak, cpu_seconds = done.stdout.split()
    return Run(float(seconds), int(peak), float(cpu_seconds))


class Tool(NamedTuple):
    name: str
    compress: str
    decompress: str
    suffix: str
    is_audio: bool = False
    is_slow: bool = False  # timed once, and without the repeats that its window would find

    @property
    def is_ours(self):
        return self.compress.startswith("{eegzip}")


def _ours(name, flags):
    compress = "{eegzip} compress -qfT1 {source} -o {packed} " + flags
    return Tool(
        f"eegzip {name}", compress, "{eegzip} decompress -qfT1 {packed} -o {restored}", ".EEGzip"
    )


def _flac(name, flags, is_slow=False):
    shape = "--channels={channels} --bps={bits} --sample-rate=44100 --no-padding --no-seektable"
    compress = f"flac {flags} {FLAC_RAW} {shape} {{source}} -o {{packed}}"
    return Tool(
        name, compress, f"flac -d {FLAC_RAW} {{packed}} -o {{restored}}", ".flac", True, is_slow
    )


def _general(name, decompress, suffix):
    compress = name + (" -qj - " if suffix == ".zip" else " -c ") + "{source} >{packed}"
    return Tool(name, compress, decompress + " {packed} >{restored}", suffix, is_slow=True)


TOOLS = [
    *(_ours(level, f"--level {level}") for level in ("best", "default", "fast")),
    _ours("classic", "--method classic"),
    _flac("flac -5", "-5 -V"),
    _flac("flac -8", "-8 -V"),
    _flac("flac max", "-8 -p --lax -l 32", is_slow=True),
    Tool(
        "wavpack",
        "wavpack -qy -hh -x4 --raw-pcm=44100,{bits}s,{channels},le {source} -o {packed}",
        "wvunpack -qy --raw {packed} -o {restored}",
        ".wv",
        is_audio=True,
        is_slow=True,
    ),
    _general("xz -9", "xz -dc", ".xz"),
    _general("zstd -19", "zstd -qdc", ".zst"),
    _general("zip -9", "unzip -p", ".zip"),
]


def installed():
    def present(command):
        return shutil.which(command.split()[0].format(eegzip=EEGZIP))

    return [tool for tool in TOOLS if present(tool.compress) and present(tool.decompress)]
