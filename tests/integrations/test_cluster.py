"""A real Dask scheduler and two worker processes, on loopback."""

import json
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import datasets
import pytest
import synth
from support import contents, wait_for
from systems import IS_WINE

pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(IS_WINE, reason="Dask's processes cannot connect under Wine")


@pytest.fixture
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:

        def start(role, *flags):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *flags]
            command += ["--host", "127.0.0.1", "--scheduler-file", "scheduler.json"]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            log = stack.enter_context((folder / "log").open("ab"))
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=log))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        wait_for(lambda: (folder / "log").read_text().count("Registered to") == 2)
        yield json.loads((folder / "scheduler.json").read_text())["address"], workers


def test_job_survives_a_killed_worker_and_equals_the_local_run(cluster, cli, spawn):
    address, workers = cluster
    for number in range(12):
        Path(f"data/{number % 3}").mkdir(parents=True, exist_ok=True)
        content = synth.edf(synth.eeg(8, 40_000, seed=number), 20)
        Path(f"data/{number % 3}/{number}.edf").write_bytes(content)
    Path("data/bad.edf").write_bytes(content[:300])
    flags = ["-r", "data", "--level", "best", "--block-samples", 4000]
    cli("compress", *flags, "--output-dir", "local", code=3)
    shutil.copytree("data", "originals")

    job = spawn("compress", *flags, "--output-dir", "remote", "--scheduler", address, "--rm")
    wait_for(lambda: len(list(Path("remote").rglob("*.EEGzip"))) >= 3 or job.poll() is not None)
    workers[0].kill()
    assert len(contents("remote")) < 12
    said, complaints = job.communicate()
    assert (job.returncode, b"1 failed" in said) == (3, True), complaints
    assert contents("remote") == contents("local")
    assert contents("data").keys() == {"bad.edf"}

    cli("decompress", "-r", "remote", "--output-dir", "data", "--scheduler", address)
    assert contents("data") == contents("originals")

    datasets.write_mixed(Path("set"))
    mirror = ["--mirror", "--scheduler", address, "--output-dir"]
    cli("compress", "-r", "set", *mirror, "packed")
    cli("compress", "-r", "set", "--mirror", "--output-dir", "packed_here")
    assert contents("packed") == contents("packed_here")
    cli("test", "-r", "packed", "--against", "set", "--scheduler", address)
    cli("decompress", "-r", "packed", *mirror, "restored")
    assert datasets.snapshot("restored") == datasets.snapshot("set")


def test_scheduler_that_is_not_there_is_one_line(spawn, recording):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        job = spawn("compress", "rec.edf", "--scheduler", address)
        (line,) = job.communicate()[1].decode().splitlines()
    assert (job.returncode, "cannot reach the scheduler" in line) == (1, True)
