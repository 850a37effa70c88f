"""What a mount shows of one folder on the disk."""

from __future__ import annotations

import os
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from eegzip.container.frames import Digest
from eegzip.errors import InputError, explain
from eegzip.mounting.nodes import Held, LossyError, Node, Stamp, look_into
from eegzip.storage import kinds
from eegzip.storage.checksums import has_content
from eegzip.storage.new_file import is_partial

Notify = Callable[[str], object]

# A change within one tick of the file system's clock would not show in the folder's times.
_TICK_NS = 20_000_000
# A larger file is not read just to learn whether it equals the one in an archive.
_LONGEST_COMPARED = 1 << 20


class Listing:
    """A folder's entries, under names that do not clash. An `earlier` listing saves work."""

    def __init__(
        self, folder: str, allows_lossy: bool, notify: Notify, earlier: Listing | None = None
    ) -> None:
        self._folder, self._allows_lossy, self._notify = folder, allows_lossy, notify
        stamp = Stamp.of(os.stat(folder))
        self._stamp = stamp if abs(time.time_ns() - stamp.changed_ns) > _TICK_NS else None
        self._archives: dict[str, dict[str, Held]] = {}
        self.nodes: dict[str, Node] = {}
        with os.scandir(folder) as entries:
            for entry in entries:
                if not (is_partial(entry.name) or kinds.is_manifest(Path(entry.path))):
                    self._add(entry, earlier._archives.get(entry.name) if earlier else None)
        self._place_archives()

    def is_current(self) -> bool:
        return self._stamp == Stamp.of(os.stat(self._folder))

    def _add(self, entry: os.DirEntry[str], known: dict[str, Held] | None) -> None:
        is_named_so = entry.name.lower().endswith(kinds.SUFFIX.lower())
        try:
            if known and next(iter(known.values())).stamp == Stamp.of(entry.stat()):
                self._archives[entry.name] = known
                return
            path = Path(entry.path)
            if entry.is_file(follow_symlinks=is_named_so) and kinds.may_be_archive(path):
                self._archives[entry.name] = look_into(path, self._allows_lossy)
                return
        except LossyError as error:
            self._notify(str(error))
            return
        except (InputError, OSError) as error:
            self._notify(f"{explain(error)}; it is shown as it is")
        self.nodes[entry.name] = entry.path

    def _place_archives(self) -> None:
        """Add each archive's files. If their names clash, put them in a folder named after it."""
        wishes: dict[str, list[str]] = defaultdict(list)
        for archive, files in self._archives.items():
            for name in files:
                wishes[name].append(archive)
        disputed = [name for name in wishes if not self._agree(name, wishes[name])]
        apart: set[str] = set()
        while disputed:
            name = disputed.pop()
            for archive in sorted(set(wishes.pop(name, ())) - apart):
                apart.add(archive)
                disputed.append(archive)
                path = os.path.join(self._folder, archive)
                self._notify(f"{path}: the name {name} clashes, so its files are in {archive}/")
        for archive, files in self._archives.items():
            first = next(iter(files.values()))
            self.nodes |= {archive: first.as_folder(files)} if archive in apart else files

    def _agree(self, name: str, archives: list[str]) -> bool:
        """Return whether all files of this name are identical, as when two headers share one."""
        first, *others = (self._archives[archive][name] for archive in archives)
        if not others and name not in self.nodes:
            return True
        if first.inside is not None or any(other.sha256 != first.sha256 for other in others):
            return False
        path, digest = Path(self._folder, name), Digest(first.size, first.sha256)
        is_short = first.size <= _LONGEST_COMPARED and os.access(path, os.R_OK)
        if name in self.nodes and not (is_short and has_content(path, digest)):
            return False
        self._notify(f"{path}: the name clashes, but the bytes are the same, so it is shown once")
        return True
