"""Rebuilds a damaged archive byte for byte, from its recovery data or from a second copy."""

from __future__ import annotations

import io
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

from eegzip.archive.job import Job
from eegzip.container import merging, parity, recovery
from eegzip.container.damage import Copy, Damage
from eegzip.container.recovery import SHARD_BYTES, Plan, protected_part
from eegzip.errors import DamagedArchiveError, EegzipError, InputError, naming
from eegzip.pipeline.decoder import verify
from eegzip.storage import kinds, replacing
from eegzip.storage.operation import PRIVATE
from eegzip.storage.rescuing import open_damaged
from eegzip.storage.status import Status

_SALVAGE = "`eegzip salvage` recovers the rest"
_SECOND_COPY = f"so `eegzip repair` needs a second copy (--from); without one, {_SALVAGE}"
_UNPROTECTED = f"no recovery data was found in it, {_SECOND_COPY}"


class Repaired(NamedTuple):
    was_damaged: bool
    percent: float  # of the recovery data in the output
    warnings: tuple[str, ...]


def repair(sources: Sequence[Path], target: Path, job: Job) -> Repaired:
    """Write a repaired version of the first of `sources`. A second source is a copy of it.

    With the setting `recovery`, the output gets that much recovery data instead of its own.
    """
    with naming(sources[0]), job.lock([*sources], [target]) as operation, ExitStack() as stack:
        copies, plan = _survey([stack.enter_context(open_damaged(path)) for path in sources])
        like, first = Status.read(sources[0]), copies[0]
        operation.check_can_write(target, replacing.for_named(job.force))
        new = operation.create(target, PRIVATE)
        sha256 = _rebuild(copies, plan, new.file, job)
        if copies[1:] and not all(merging.is_copy_of(c.protected, new.file) for c in copies):
            raise InputError(f"{sources[1]} is a different archive, not a copy of it")
        if (excess := _size(first.protected) - _size(new.file)) > 0:
            operation.warn(f"the {excess:,} bytes after the end of the archive are left out")
        plan = None if first.protected is first.file else plan
        was_damaged = not (_are_equal(first.protected, new.file) and _is_whole(plan, first.file))
        if job.settings.recovery:
            plan = parity.protect(new.file, job.settings.recovery)
        elif plan:
            parity.insert(new.file, plan)
        operation.verify_on_disk(new, partial(_read_back, plan, sha256))
        operation.publish(new, like)
    return Repaired(was_damaged, plan.percent if plan else 0, operation.warnings)


def advise(error: InputError, archive: Path) -> None:
    """Add to a read error whether the `archive` can be repaired, and how."""
    is_damage = isinstance(error, DamagedArchiveError)
    if not is_damage and not kinds.may_be_archive(archive):
        return
    with open_damaged(archive) as file:
        copies, plan = _survey([file])
        if plan:
            advice = _outlook(plan, copies, archive)
        else:
            has_lost_start = _size(file) and not kinds.is_archive(archive)
            advice = _UNPROTECTED if is_damage or has_lost_start else ""
    if advice:
        cause = error.args[0].partition("; `eegzip salvage`")[0].removesuffix("; upgrade it")
        error.args = (f"{cause}; {advice}",)


def _outlook(plan: Plan, copies: Sequence[Copy], archive: Path) -> str:
    damage = Damage(plan, copies)
    if not (damage.shards or damage.sections) and _size(copies[0].file) == plan.archive_size:
        return ""
    found = f"the damage covers {damage.shards:,} of its {plan.shards:,} sectors"
    found += f" of {SHARD_BYTES // 1024} kB" + ", and some recovery data" * bool(damage.sections)
    if not damage.is_repairable:
        return f"{found}; that is too much, {_SECOND_COPY}"
    verdict = "can be repaired" if damage.is_certain else "can perhaps be repaired"
    return f"{found}; it {verdict}: run `eegzip repair {archive} -o NEW.EEGzip`"


def _survey(files: Sequence[BinaryIO]) -> tuple[list[Copy], Plan | None]:
    """Open the copies, and find the recovery plan in whichever of them has one."""
    plans = [*map(recovery.search_plan, files)]
    plan, copies = next(filter(None, plans), None), []
    for file, own in zip(files, plans, strict=True):
        if plan and not own and _size(file) != plan.size:
            own = plan
        copies.append(Copy(file, protected_part(file, own) if own else file))
    return copies, plan


def _rebuild(copies: Sequence[Copy], plan: Plan | None, target: BinaryIO, job: Job) -> bytes:
    """Write and verify the archive without its recovery data, and return its SHA-256."""
    if plan:
        parity.library()
        damage = Damage(plan, copies)
        if damage.is_repairable and damage.mend(target):
            return plan.sha256
        target.truncate(target.seek(0))
    try:
        merging.merge([copy.protected for copy in copies], target)
        sha256 = parity.sha256_of(target)
        if plan and sha256 != plan.sha256:
            raise DamagedArchiveError("the result does not have the archive's SHA-256")
        verify(target, job.settings.workers, job.progress)
    except DamagedArchiveError as error:
        raise _beyond_repair(copies, plan, error) from None
    return sha256


def _beyond_repair(copies: Sequence[Copy], plan: Plan | None, error: Exception) -> InputError:
    cause = str(error).partition(";")[0]
    means = "its recovery data does not suffice" if plan else "it has no recovery data"
    other = "the second copy does not help; " if copies[1:] else "give a copy with --from, or else "
    verdict = "is beyond repair" if copies[1:] else "is beyond repair without a second copy"
    return DamagedArchiveError(f"it {verdict}: {cause}, and {means}; {other}{_SALVAGE}")


def _read_back(plan: Plan | None, sha256: bytes, file: BinaryIO) -> None:
    protected = protected_part(file, plan) if plan else file
    if not _is_whole(plan, file) or parity.sha256_of(protected) != sha256:
        raise EegzipError("the output failed verification, so it was not kept; check the disk")


def _is_whole(plan: Plan | None, file: BinaryIO) -> bool:
    """Tell whether all of the file's recovery sections are intact."""
    return not plan or all(plan.read_section(file, n) for n in range(plan.section_count))


def _are_equal(one: BinaryIO, other: BinaryIO) -> bool:
    pieces = (parity.chunks(file, 0, _size(file)) for file in (one, other))
    return _size(one) == _size(other) and all(map(bytes.__eq__, *pieces))


def _size(file: BinaryIO) -> int:
    return file.seek(0, io.SEEK_END)
