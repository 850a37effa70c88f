"""Random commands on a small tree with clashing names, some of them interleaved or killed.

After each, every original is still on the disk or in a lossless archive, unless the rule allowed
its loss. The rule is written here a second time, from docs/safety.md and without `storage`.
EEGZIP_GAMES sets the number of games, for a longer search.
"""

import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import synth
import synth_formats
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from players import Player
from reference.container import decode_archive

from eegzip.container import sections

RECORDINGS = ["a.edf", "a.bdf", "sub/a.edf", "rec.hea", "other.hea", "rec.vhdr"]
ARCHIVES = ["a.EEGzip", "a.bdf.EEGzip", "rec.EEGzip", "other.EEGzip", "rec.hea.EEGzip"]
DATA_FILES = {".hea": ["rec.dat"], ".vhdr": ["rec.vmrk", "rec.eeg"]}


class Command(NamedTuple):
    action: str
    path: str | None  # None: the whole tree
    output: str | None
    force: bool
    remove: bool
    is_lossy: bool

    def arguments(self):
        words = [self.action, *([self.path] if self.path else ["-r", "."])]
        words += ["-o", self.output] if self.output else []
        words += ["-f"] * self.force + ["--rm"] * self.remove
        return words + ["--max-error", 9, "--allow-lossy-rm"] * self.is_lossy


def _commands(action, paths, outputs, remove, lossy):
    choices = st.sampled_from(paths), st.sampled_from(outputs)
    return st.builds(Command, st.just(action), *choices, MOSTLY, remove, lossy)


NO, RARELY = st.just(False), st.sampled_from([False, False, False, True])
MOSTLY = st.sampled_from([True, True, False])
COMMANDS = st.one_of(
    _commands("compress", RECORDINGS, [None] * 6 + ARCHIVES[:4], st.booleans(), RARELY),
    _commands("compress", [None], [None], st.booleans(), RARELY),
    _commands("decompress", ARCHIVES, [None] * 6 + RECORDINGS, st.booleans(), NO),
    _commands("decompress", [None], [None], st.booleans(), NO),
    _commands("salvage", ARCHIVES, [*RECORDINGS, "x.hea"], NO, NO)
    | _commands("repair", ARCHIVES, [*ARCHIVES, "a.edf"], NO, NO)
    | _commands("extract", ARCHIVES + RECORDINGS, ["a.edf", "a.bdf", "x.npy"], NO, NO),
)
STEPS = st.integers(0, 150) | st.integers(0, 50)


def new_files(name, seed):
    samples = synth.eeg(2, 150, scale=200, seed=seed)
    if name.endswith("df"):
        return {name: synth.edf(samples, 1, bdf=name.endswith("bdf"))}
    if name == "rec.vhdr":
        return synth_formats.brainvision(samples)
    files = synth_formats.wfdb(samples)
    header = files["rec.hea"] + f"# {name} {seed}\n".encode()
    return {name: header, "rec.dat": files["rec.dat"]} if name == "rec.hea" else {name: header}


@cache
def members_of(data):
    """The files in a sound, lossless archive, by the plain decoder."""
    if data.startswith(sections.MAGIC) and b"lossy=true" not in data:
        with suppress(Exception):
            return decode_archive(data)
    return {}


def read_tree():
    return {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def held_in(tree):
    return {held for data in tree.values() for held in (data, *members_of(data).values())}


def may_lose(command, tree):
    """The contents that the rule lets `command` destroy."""
    paths = {command.output} if command.force else set()
    if command.action == "compress":
        for source in [command.path] if command.path else tree:
            paths |= _lost_by_compressing(command, Path(source), tree)
    elif command.force and command.action != "extract":
        for archive in [command.path] if command.path else tree:
            paths |= _lost_by_restoring(command, Path(archive), tree)
    return held_in({path: tree[path] for path in paths & tree.keys()})


def _lost_by_compressing(command, source, tree):
    if command.is_lossy:
        own = {source.as_posix(), *DATA_FILES.get(source.suffix, ())}
        return own if command.remove and source.suffix != ".EEGzip" else set()
    if not command.force or command.output or (command.remove and not command.path):
        return set()
    names = (source.with_name(f"{stem}.EEGzip").as_posix() for stem in (source.stem, source.name))
    return {name for name in names if [*members_of(tree.get(name, b""))][:1] == [source.name]}


def _lost_by_restoring(command, archive, tree):
    main, *others = [*members_of(tree.get(archive.as_posix(), b""))] or [None]
    if main is None:
        return set()
    if command.output:
        target = Path(command.output)
    elif others and archive.stem not in (main, Path(main).stem):
        return set()
    else:
        has_suffix = archive.stem.endswith(Path(main).suffix)
        target = archive.with_name(archive.stem + ("" if has_suffix else Path(main).suffix))
    rivals = [
        data
        for path, data in tree.items()
        if Path(path).parent == target.parent
        and Path(path) != target
        and data.startswith((b"# A comment", b"Brain Vision Data Exchange Header"))
    ]
    own = [name for name in others if not any(name.encode() in header for header in rivals)]
    return {path.as_posix() for path in (target, *map(target.with_name, own))}


class Lab(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.home, self.folder = os.getcwd(), Path(tempfile.mkdtemp())
        (self.folder / "tree/sub").mkdir(parents=True)
        os.chdir(self.folder / "tree")
        self.originals, self.seed = set(), 0

    def teardown(self):
        os.chdir(self.home)
        shutil.rmtree(self.folder)

    @initialize(names=st.sets(st.sampled_from(RECORDINGS), min_size=3), past=st.integers(0, 3))
    def begin(self, names, past):
        """The names are new; or archived; or archived and removed; or even recorded anew."""
        for name in sorted(names):
            self.record(name)
        if past:
            self.run(Command("compress", None, None, False, past > 1, False))
        for name in sorted(names) if past == 3 else ():
            self.record(name)

    @rule(name=st.sampled_from(RECORDINGS))
    def record(self, name):
        self.seed += 1
        for path, data in new_files(name, self.seed).items():
            Path(path).write_bytes(data)
            self.originals.add(data)
        self.originals &= held_in(read_tree())

    @rule(name=st.sampled_from(ARCHIVES[:3]))
    def damage(self, name):
        if Path(name).exists():
            data = bytearray(Path(name).read_bytes())
            data[-200] ^= 1
            Path(name).write_bytes(data)
            self.originals &= held_in(read_tree())

    @rule(command=COMMANDS)
    def run(self, command):
        allowed = may_lose(command, read_tree())
        assert Player(command.arguments()).finish() in (0, 1, 2, 3)
        self.check(allowed)

    @rule(command=COMMANDS, step=STEPS)
    def kill(self, command, step):
        allowed = may_lose(command, read_tree())
        Player(command.arguments(), pause_at=step).kill()
        self.check(allowed)

    @rule(first=COMMANDS, second=COMMANDS, step=STEPS)
    def interleave(self, first, second, step):
        """Together they may lose only what either may, before or after the other."""
        allowed = set()
        for earlier, later in ((first, second), (second, first)):
            allowed |= may_lose(later, read_tree()) | may_lose(later, self.rehearse(earlier))
        codes = Player(first.arguments(), pause_at=step).finish_after(second.arguments())
        assert set(codes) <= {0, 1, 2, 3}
        self.check(allowed)

    def rehearse(self, command):
        """The tree as `command` would leave it."""
        os.chdir(shutil.copytree(".", self.folder / "copy"))
        Player(command.arguments()).finish()
        tree = read_tree()
        os.chdir(self.folder / "tree")
        shutil.rmtree(self.folder / "copy")
        return tree

    def check(self, allowed):
        lost = self.originals - held_in(read_tree())
        assert not lost - allowed
        self.originals -= lost


TestNothingIsLost = Lab.TestCase
TestNothingIsLost.settings = settings(
    max_examples=int(os.environ.get("EEGZIP_GAMES", 15)),
    stateful_step_count=15,
    suppress_health_check=list(HealthCheck),
)
