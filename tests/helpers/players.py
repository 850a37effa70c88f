"""Runs a command in another process, which can be paused or killed at any operation on a file."""

import atexit
import json
import os
import subprocess
import sys

_PAUSED, _WAITING = "paused", "waiting"
_FILE_EVENTS = ("open", "os.link", "os.remove", "os.rename", "os.chmod", "fcntl.fcntl")
_idle = []  # processes that wait for their next command, because starting one takes long


class Player:
    """Making it returns once the command has ended, has paused, or waits for another's claim."""

    def __init__(self, arguments, pause_at=None):
        pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        self._process = (
            _idle.pop() if _idle else subprocess.Popen([sys.executable, __file__], **pipes)
        )
        self._tell([os.getcwd(), list(map(str, arguments)), pause_at])
        self._said = self._hear()
        self.was_paused = self._said == _PAUSED

    def finish(self):
        """The exit code."""
        while self._said in (_PAUSED, _WAITING):
            if self._said == _PAUSED:
                self._tell("go on")
            self._said = self._hear()
        _idle.append(self._process)
        return self._said

    def finish_after(self, arguments):
        """Let another command go as far as it can first."""
        other = Player(arguments)
        return self.finish(), other.finish()

    def kill(self):
        if self.was_paused:
            _end(self._process)
        else:
            self.finish()

    def _tell(self, message):
        self._process.stdin.write(json.dumps(message).encode() + b"\n")
        self._process.stdin.flush()

    def _hear(self):
        return json.loads(self._process.stdout.readline())


def _end(process):
    with process:
        process.kill()


@atexit.register
def _end_the_idle():
    while _idle:
        _end(_idle.pop())


def _serve():
    from eegzip.cli import main
    from eegzip.storage import path_lock

    line, home, sleep = sys.stdout, os.path.dirname(__file__), path_lock.time.sleep
    steps, pause_at, has_waited = 0, None, False

    def say(message):
        print(json.dumps(message), file=line, flush=True)

    def count(event, details):
        nonlocal steps
        if event in _FILE_EVENTS and ".py" not in str(details[0]):
            steps += 1
            if steps - 1 == pause_at:
                say(_PAUSED)
                input()

    def wait(seconds):
        nonlocal has_waited
        if not has_waited:
            has_waited = True
            say(_WAITING)
        sleep(seconds / 10)

    path_lock.time.sleep = wait
    sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    sys.addaudithook(count)
    os.chdir(home)
    for folder, arguments, step in map(json.loads, sys.stdin):
        os.chdir(folder)
        steps, pause_at, has_waited, code = 0, step, False, 99
        try:
            main(arguments)
        except SystemExit as end:
            code = end.code
        finally:
            pause_at = None
            os.chdir(home)  # Windows deletes no folder that a process works in
            say(code)


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    _serve()
