"""Finds out which of the format's codings an archive uses."""

from unittest import mock

from eegzip.container.index import read_contents, read_frame
from eegzip.layout.blocks import block_shape
from eegzip.layout.model import SAMPLE_TYPES
from eegzip.methods.multichannel import predicted
from eegzip.methods.table import COUNTED
from eegzip.methods.trace import Trace
from eegzip.payload import floats, grids
from eegzip.pipeline.decoder import decode_frame

_FLOAT_MODES = ["table", "gain", "jittered gain", "leading bits", "singles", "formula"]

ALL = {
    *(f"type {code}" for code in SAMPLE_TYPES),
    *(f"method {number}" for number in range(7)),
    *(f"level {level}" for level in ("fast", "default", "best")),
    *(f"version {version}" for version in (1, 2)),
    *(f"{c}, {m}" for c in ("predicted", "runs", "patterns") for m in ("none", "grid", "table")),
    *_FLOAT_MODES,
    *("corrections", "corrections by index", "folds", "several frames"),
}


def used_by(archive):
    found = set()

    def spy(module, name, describe):
        real = getattr(module, name)
        return mock.patch.object(module, name, lambda *a: (found.add(describe(*a)), real(*a))[1])

    with (
        archive.open("rb") as file,
        spy(floats, "join", lambda cursor, *_: _FLOAT_MODES[cursor.peek(1)[0]]),
        spy(grids, "_unpack_sparse", lambda *_: "corrections"),
        spy(grids, "_memo", lambda *_: "corrections by index"),
        spy(predicted, "Rows", lambda signals, length, folds: "folds" if folds > 1 else None),
    ):
        contents = read_contents(file)
        found |= {f"version {contents.version}", f"level {contents.parameters.get('level')}"}
        found.add("several frames" if len(contents.entries) > 2 else None)
        for entry in contents.entries:
            frame, trace = read_frame(file, contents.layout, entry), Trace(range(1 << 16))
            decode_frame(frame, contents.layout, trace)
            found.add(f"method {frame.method % COUNTED}")
            found |= {
                f"type {f.type.code}" for f in block_shape(contents.layout, *entry.place).fields
            }
            modes = [columns for name, _, columns in trace.tables if name == "modes"]
            found |= {f"{mode['coding'][0]}, {mode['value_map'][0]}" for mode in modes}
    return found
