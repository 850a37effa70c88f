"""What the tests must do differently on Windows."""

import ctypes
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

IS_WINDOWS = sys.platform == "win32"
NEWLINE = os.linesep.encode()
IS_WINE = IS_WINDOWS and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
# Windows has no SIGTERM that a program could catch. Ctrl-Break is the nearest.
TERMINATE = signal.SIGBREAK if IS_WINDOWS else signal.SIGTERM
SEES_WRITERS = pytest.mark.skipif(sys.platform == "darwin", reason="macOS shows no writers")

# A console sends its signals to all its processes, the tests' own included. So there, the
# command raises one itself when a file tells it to.
_WITH_SIGNALS = """
import os, signal, sys, threading, time
from eegzip.cli import run
def listen(path):
    while True:
        time.sleep(0.005)
        if os.path.exists(path):
            with open(path) as file:
                number = int(file.read())
            os.remove(path)
            signal.raise_signal(number)
threading.Thread(target=listen, args=[sys.argv.pop(1)], daemon=True).start()
run()
"""


def not_on_windows(lack):
    return pytest.mark.skipif(IS_WINDOWS, reason=f"Windows has no {lack}")


def only_on(platform):
    return pytest.mark.skipif(
        sys.platform != platform, reason=f"it has a meaning only on {platform}"
    )


class Command(subprocess.Popen):
    """eegzip as a process of its own. `limits` are `resource`'s, where the system has them."""

    def __init__(self, arguments, signals=False, limits=(), **options):
        def prepare():
            import resource

            signal.signal(signal.SIGINT, signal.SIG_DFL)  # background jobs ignore it
            for name, most in dict(limits).items():
                if name != "AS" or sys.platform == "linux":
                    resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (most, most))

        self._mailbox = Path(tempfile.gettempdir(), f"signal-{os.urandom(8).hex()}")
        start = ["-c", _WITH_SIGNALS, self._mailbox] if signals and IS_WINDOWS else ["-m", "eegzip"]
        defaults = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        if (signals or limits) and not IS_WINDOWS:
            defaults["preexec_fn"] = prepare
        super().__init__([sys.executable, *start, *map(str, arguments)], **defaults | options)

    def send_signal(self, number):
        if not IS_WINDOWS:
            return super().send_signal(number)
        self._mailbox.with_suffix(".new").write_text(str(int(number)))
        return self._mailbox.with_suffix(".new").rename(self._mailbox)
