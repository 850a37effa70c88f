"""What a caller asks for, apart from which files."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from eegzip.config import Settings

Progress = Callable[[int], object]


def no_progress(size: int) -> None:
    """For callers that show none."""


@dataclass(frozen=True)
class Job:
    settings: Settings = field(default_factory=Settings)
    force: bool = False  # replace an existing output
    remove_source: bool = False
    progress: Progress = no_progress  # told of each run of input bytes that is done
    make_folders: bool = False  # create the output's folder, once there is something to put in it
