"""Random changes to a dataset with clashing names, and mirror jobs, some killed or interleaved.

The rule: after `compress --mirror` exits 0, a restore exits 0 and gives the dataset, with all that
`--rm` has taken from it. EEGZIP_GAMES sets the number of games, for a longer search.
"""

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import synth
import synth_formats
from datasets import MANIFEST, held
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from players import Player
from support import contents

PACK = ["compress", "-r", "data", "--mirror", "--output-dir", "packed"]
UNPACK = ["decompress", "-r", "packed", "--mirror", "--output-dir", "restored"]
TEST = ["test", "-r", "packed"]

RECORDINGS = ["a.edf", "a.bdf", "sub/a.edf", "rec.hea", "rec.vhdr"]
# Among them are stubs of recordings, and names that archives, folders and the manifest want.
OTHERS = ["p.tsv", "rec.dat", "a.edf", "sub", "a.edf/x", "a.EEGzip/x", "rec.EEGzip", MANIFEST]
FLAGS = st.sampled_from([[], ["-f"], ["-f"], ["--rm"], ["--rm"], ["--rm", "-f"]])
STEPS = st.integers(0, 400) | st.integers(0, 150)


def run(arguments):
    code = Player(arguments).finish()
    assert code in (0, 1, 3)
    return code


def recording(name, seed):
    samples = synth.eeg(2, 150, scale=200, seed=seed)
    if name.endswith("df"):
        return {name: synth.edf(samples, 1, bdf=name.endswith("bdf"))}
    return (synth_formats.wfdb if name == "rec.hea" else synth_formats.brainvision)(samples)


def remove(path):
    with suppress(FileNotFoundError, NotADirectoryError):
        shutil.rmtree(path) if path.is_dir() else path.unlink()


class Lab(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.home, self.folder = os.getcwd(), tempfile.mkdtemp()
        os.chdir(self.folder)
        Path("data").mkdir()
        self.dataset, self.past, self.seed, self.is_proved = {}, set(), 0, False

    def teardown(self):
        os.chdir(self.home)
        shutil.rmtree(self.folder)

    def forget(self, name):
        """The user gives up this path, and with it the rest of a recording that `--rm` took."""
        stem = name.partition(".")[0] + "."
        for path in list(self.dataset):
            is_taken = name.startswith("rec.") and not Path("data", path).exists()
            if Path(path).is_relative_to(name) or (is_taken and path.startswith(stem)):
                del self.dataset[path]
        remove(Path("data", name))

    def put(self, files):
        for name, data in files.items():
            self.forget(name)
            if (folder := Path(name).parent.as_posix()) in self.dataset:
                self.forget(folder)
            Path("data", folder).mkdir(exist_ok=True)
            Path("data", name).write_bytes(data)
            self.dataset[name] = data
            self.past.add((name, data))

    @initialize(names=st.sets(st.sampled_from(RECORDINGS), min_size=2), flags=FLAGS)
    def begin(self, names, flags):
        for name in sorted(names):
            self.record(name)
        self.write("p.tsv")
        self.mirror(flags)

    @rule(name=st.sampled_from(RECORDINGS))
    def record(self, name):
        self.seed += 1
        self.put(recording(name, self.seed))

    @rule(name=st.sampled_from(OTHERS))
    def write(self, name):
        self.seed += 1
        self.put({name: b"%d" % self.seed})

    @rule(name=st.sampled_from(RECORDINGS + OTHERS))
    def delete(self, name):
        if Path("data", name).exists():
            self.forget(name)

    @rule(flags=FLAGS)
    def mirror(self, flags):
        self.judge(run(PACK + flags))

    @rule(flags=FLAGS, step=STEPS)
    def kill(self, flags, step):
        before = contents("packed")
        Player(PACK + flags, pause_at=step).kill()
        self.is_proved = False
        if contents("packed") != before and run(TEST) == 0:
            self.judge(0)

    @rule(first=FLAGS, second=FLAGS, step=STEPS)
    def interleave(self, first, second, step):
        self.judge(max(Player(PACK + first, pause_at=step).finish_after(PACK + second)))

    @precondition(lambda self: self.is_proved and held("packed"))
    @rule(choice=st.integers(0, 99), is_lost=st.booleans())
    def damage(self, choice, is_lost):
        """A changed byte is put back afterwards, as no rerun reads what has no source any more."""
        names = sorted(held("packed"))
        path = Path("packed", names[choice % len(names)])
        if f"\t{path.relative_to('packed').as_posix()}\t" in Path("packed", MANIFEST).read_text():
            sound = path.read_bytes()
            path.unlink() if is_lost else path.write_bytes(sound[:-1] + bytes([sound[-1] ^ 1]))
            assert run(TEST) == 3
            self.is_proved = not is_lost
            if not is_lost:
                path.write_bytes(sound)

    def judge(self, code):
        assert code in (0, 1, 3)
        self.is_proved = code == 0
        if self.is_proved:
            assert run(UNPACK) == 0
            restored = contents("restored")
            assert self.dataset.items() <= restored.items()
            assert restored.items() <= self.past  # a rerun deletes nothing
            shutil.rmtree("restored")


TestMirrorStaysTrue = Lab.TestCase
TestMirrorStaysTrue.settings = settings(
    max_examples=int(os.environ.get("EEGZIP_GAMES", 5)),
    stateful_step_count=12,
    suppress_health_check=list(HealthCheck),
)
