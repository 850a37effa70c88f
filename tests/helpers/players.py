"""Runs a command in a forked process, which can be paused or killed at any operation on a file."""

import os
import signal
import socket
import sys
import warnings

from eegzip.cli import main
from eegzip.storage import claims

_PAUSED, _WAITING = b"p", b"w"
_FILE_EVENTS = ("open", "os.link", "os.remove", "os.rename", "os.chmod", "fcntl.fcntl")


class Player:
    """Making it returns once the command has ended, has paused, or waits for another's claim."""

    def __init__(self, arguments, pause_at=None):
        self._line, theirs = socket.socketpair()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of the test runner's threads
            self._process = os.fork()
        if not self._process:
            _play(list(map(str, arguments)), pause_at, theirs)
        theirs.close()
        self.was_paused = self._line.recv(1) == _PAUSED

    def finish(self):
        """The exit code."""
        with self._line:
            self._line.shutdown(socket.SHUT_WR)
            return os.waitstatus_to_exitcode(os.waitpid(self._process, 0)[1])

    def finish_after(self, arguments):
        """Let another command go as far as it can first."""
        other = Player(arguments)
        return self.finish(), other.finish()

    def kill(self):
        os.kill(self._process, signal.SIGKILL)
        self.finish()


def _play(arguments, pause_at, line):
    steps, sleep = 0, claims.time.sleep

    def count(event, details):
        nonlocal steps
        if event in _FILE_EVENTS and ".py" not in str(details[0]):
            steps += 1
            if steps - 1 == pause_at:
                line.send(_PAUSED)
                line.recv(1)

    def wait(seconds):
        line.send(_WAITING)
        sleep(seconds / 10)

    code = 99
    try:
        claims.time.sleep = wait
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
        sys.addaudithook(count)
        main(arguments)
    except SystemExit as end:
        code = end.code
    finally:
        os._exit(code)
