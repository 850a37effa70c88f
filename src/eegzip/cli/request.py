"""Runs what the flags of `compress`, `decompress` or `test` ask for, and prints how it went."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from eegzip.archive import restore
from eegzip.archive.job import Into, Job, target_of
from eegzip.archive.result import Result
from eegzip.batch.outcome import Action, Outcome
from eegzip.cli.console import binary_input, binary_output, complain, progress_bar, say
from eegzip.errors import EegzipError, SettingsError
from eegzip.pipeline.totals import Progress, ignore
from eegzip.settings.config import Settings
from eegzip.storage import kinds
from eegzip.storage.names import key
from eegzip.storage.status import DROPPED

if TYPE_CHECKING:
    from eegzip.batch.report import Report
    from eegzip.batch.tasks import Task

_STREAM = Path("-")


class Request(NamedTuple):
    action: Action
    paths: Sequence[Path]
    settings: Settings
    recursive: bool = False
    quiet: bool = False
    report: Path | None = None
    scheduler: str | None = None
    output: str | None = None
    stdout: bool = False
    output_dir: Path | None = None
    mirror: bool = False
    follow_links: bool = False
    include: Sequence[str] = ()
    force: bool = False
    remove: bool = False
    allow_lossy_rm: bool = False
    quick: bool = False
    against: Path | None = None

    def run(self) -> None:
        self._check()
        outcomes: list[Outcome] = []
        report, warn, verdicts = self._open_report(), _Warnings(self.quiet), []

        def record(outcome: Outcome) -> None:
            outcomes.append(outcome)
            self._tell(outcome, warn)

        try:
            if self._is_batch:
                verdicts = self._many(record, warn)
            else:
                self._one(record)
        finally:
            if report:
                report.write(outcomes)
        if self._is_batch and not self.quiet:
            from eegzip.batch.report import summary

            say(summary(self.action, outcomes, self.mirror, compares=bool(self.against)))
            for line in verdicts:
                say(line)
        sys.exit(max((outcome.exit_code for outcome in outcomes), default=0))

    def _open_report(self) -> Report | None:
        if not self.report:
            return None
        # A command on one file should not wait for the modules that only many need.
        from eegzip.batch.report import Report

        if self.output_dir and self.report.parent == self.output_dir:
            self.output_dir.mkdir(parents=True, exist_ok=True)
        named = [
            Path(path) for path in (*self.paths, self.output) if path and Path(path) != _STREAM
        ]
        return Report(self.report, self.force, named)

    @property
    def _is_batch(self) -> bool:
        if len(self.paths) > 1 or self.output_dir or self.scheduler:
            return True
        return self._is_folder and self._enters

    @property
    def _enters(self) -> bool:
        """Whether the command processes folders."""
        return self.recursive or self.quick or self.against is not None

    @property
    def _is_folder(self) -> bool:
        """Whether the first path is a folder, other than a recording to be compressed."""
        path = self.paths[0]
        if path == _STREAM or not os.path.isdir(path):
            return False
        return self.action != "compress" or not kinds.is_package(path)

    @property
    def _to_stdout(self) -> bool:
        piped = self.paths[0] == _STREAM and not self.output and self.action != "test"
        return self.stdout or self.output == "-" or piped

    def _check(self) -> None:
        if sum(map(bool, (self.output, self.stdout, self.output_dir))) > 1:
            raise SettingsError("give only one of -o, -c and --output-dir")
        if self.output == "":
            raise SettingsError("the name after -o is empty")
        if self.quick and not all(map(os.path.isdir, self.paths)):
            raise SettingsError("--quick takes the folder of a mirror")
        if self.against and not (
            len(self.paths) == 1 and self._is_folder and self.against.is_dir()
        ):
            raise SettingsError("--against compares two folders: one mirror and its dataset")
        if self.mirror:
            self._check_mirror()
        if self._is_batch and _STREAM in self.paths:
            raise SettingsError(
                "`-` cannot be combined with other paths, --output-dir or --scheduler"
            )
        if self._is_batch and (self.output or self.stdout):
            raise SettingsError("-o and -c take one file on this machine; --output-dir takes many")
        if (
            self.action == "compress"
            and self.remove
            and self.settings.is_lossy
            and not self.allow_lossy_rm
        ):
            raise SettingsError("--rm would leave only a lossy copy; --allow-lossy-rm accepts that")
        if self.report and self.output and key(self.report) == key(Path(self.output)):
            raise SettingsError("the report and the output need different names")
        if self._is_batch and self.settings.live:
            raise SettingsError("--live takes one recording, usually from a pipe")
        if self.recursive and self.settings.raw:
            raise SettingsError(
                "--raw would read every file of a folder as samples; name the files"
            )
        if not self._is_batch and self._is_folder:
            raise SettingsError(f"{self.paths[0]} is a folder; give -r to process its files")

    def _check_mirror(self) -> None:
        if not self.output_dir:
            raise SettingsError("--mirror needs --output-dir")
        if self.settings.raw:
            raise SettingsError("--raw would read every file of a mirror as samples; drop --raw")
        folders = [path if path.is_dir() else path.parent for path in self.paths]
        output = os.path.realpath(self.output_dir)
        if any(Path(os.path.realpath(folder)).is_relative_to(output) for folder in folders):
            raise SettingsError("--output-dir of a mirror must not contain its source")

    def _job(self, progress: Progress) -> Job:
        notify = ignore if self.quiet else complain
        job = Job(self.settings, self.force, self.remove, progress, notify)
        return job._replace(is_recursive=self.recursive, follows_links=self.follow_links)

    def _many(self, record: Callable[[Outcome], None], warn: _Warnings) -> list[str]:
        """Return the lines that follow the summary."""
        from eegzip.batch.folder_job import FolderJob
        from eegzip.batch.walk import Scope

        def record_all_but_the_report(outcome: Outcome) -> None:
            is_stray = outcome.status in ("ignored", "unexpected") and outcome.message
            if not (is_stray and self.report and key(outcome.source) == key(self.report)):
                record(outcome)

        scope = Scope(
            self.paths, self._enters, self.follow_links, self.output_dir, self.mirror, self.include
        )
        job = FolderJob(
            self.action, scope, self.remove, self._run_tasks, record_all_but_the_report, warn
        )
        if self.action == "compress":
            job.compress()
            return []
        return job.read(self.quick, self.against)

    def _run_tasks(self, tasks: Sequence[Task], record: Callable[[Outcome], object]) -> None:
        from eegzip.batch.local import run_locally

        with progress_bar(sum(task.size for task in tasks), self.quiet) as progress:
            if self.scheduler:
                from eegzip.integrations.dask import run_on_cluster

                run_on_cluster(tasks, self._job(progress), record, self.scheduler)
            else:
                run_locally(tasks, self._job(progress), record)

    def _one(self, record: Callable[[Outcome], None]) -> None:
        path = self.paths[0]
        source = binary_input() if path == _STREAM else path
        size = os.path.getsize(path) if path != _STREAM and os.path.isfile(path) else None
        try:
            with progress_bar(size, self.quiet) as progress:
                outcome = Outcome(path, "done", self._act(source, self._job(progress)))
        except BrokenPipeError:
            raise
        except (EegzipError, OSError) as error:
            outcome = Outcome.failure(path, error)
        record(outcome)

    def _act(self, source: Path | BinaryIO, job: Job) -> Result:
        if self.action == "test":
            return restore.check(source, job)
        target = self._target()
        if self.action == "decompress":
            return restore.restore(source, target, job)
        from eegzip.archive.compress import compress

        return compress(source, target, job)

    def _target(self) -> Path | Into | BinaryIO:
        if self._to_stdout:
            return binary_output()
        return target_of(self.output) if self.output else Into(self.paths[0].parent)

    def _tell(self, outcome: Outcome, warn: _Warnings) -> None:
        if outcome.status == "failed" or (outcome.message and not self.quiet):
            complain(outcome.message)
        if self.quiet or not outcome.result:
            return
        for warning in outcome.result.warnings:
            warn(f"{outcome.source}: warning: {warning}")
        if not self._is_batch:
            on_stdout = self._to_stdout or _is_stdout(outcome.result.output)
            loss = f"; {outcome.result.loss}" if outcome.result.loss else ""
            say(self._line(outcome.source, outcome.result) + loss, to_stderr=on_stdout)
        elif outcome.result.loss:
            say(f"{outcome.source}: {outcome.result.loss}")

    def _line(self, source: Path, result: Result) -> str:
        if self.action == "test":
            return f"{source}: OK"
        line = f"{source} -> {result.output or '-'}: {result.original_bytes:,}"
        if self.action == "decompress":
            return f"{line} bytes"
        bits = result.bits_per_sample
        line += f" -> {result.archive_bytes:,} bytes, ratio {result.ratio:.2f}"
        return line + (f", {bits:.3f} bits per sample" if bits else "")


class _Warnings:
    """Prints warnings unless `quiet`. The one about dropped ACLs is printed only once."""

    def __init__(self, quiet: bool) -> None:
        self._quiet, self._has_dropped = quiet, False

    def __call__(self, line: str) -> None:
        is_dropped = line.endswith(DROPPED)
        if not self._quiet and not (is_dropped and self._has_dropped):
            complain(line)
        self._has_dropped |= is_dropped


def _is_stdout(path: Path | None) -> bool:
    """Return whether `path` is standard output, where a summary would corrupt the data."""
    try:
        return path is not None and os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    except OSError:
        return False
