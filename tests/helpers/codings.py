"""Finds out which of the format's codings an archive uses."""

from eegzip.container.archive_reader import ArchiveReader
from eegzip.layout.blocks import block_shape
from eegzip.layout.groups import find_groups
from eegzip.layout.model import SAMPLE_TYPES
from eegzip.methods.table import COUNTED, PLAIN
from eegzip.methods.trace import Trace
from eegzip.payload.decoding import read_model
from eegzip.payload.pieces import Payload
from eegzip.pipeline.decoder import decode_frame

_FLOAT_MODES = ["table", "gain", "jittered gain", "leading bits", "formula"]
_FLOAT_EXTRAS = ["as_singles", "strays", "corrected_samples", "corrected_indices"]

ALL = {
    *(f"type {code}" for code in SAMPLE_TYPES),
    *(f"method {number}" for number in range(7)),
    *(f"level {level}" for level in ("fast", "default", "best")),
    *(f"version {version}" for version in (1, 2, 3)),
    *(f"{c}, {m}" for c in ("predicted", "runs", "patterns") for m in ("none", "grid", "table")),
    *_FLOAT_MODES,
    *_FLOAT_EXTRAS,
    *("folds", "several frames", "segments", "segments in folds", "segments of floats"),
}

# What version 3 adds, in the words of the plain decoder's notes.
_WITH_SEGMENTS = [
    *("restarting set", "restarting set with folds", "runs of coding 0", "runs of coding 3"),
    *(f"signal mode {mode}" for mode in (1, 3, 5, 7, 9, 11, 12, 14, 16)),
    *(f"{t}, mode {m}" for t in ("float32", "float64", "float32 as float64") for m in (0, 5, 6)),
    "float64, mode 4",
    *(f"strays of mode {mode}" for mode in (4, 5, 6)),
    *(f"listing {listing}" for listing in (0, 1, 3)),
]
VERSION_3 = {
    *("section c", "section f", "section r", "gzip wrapper", "transcript of kind 1"),
    *("transcript of kind 2", "tiles with breaks"),
    *("method 50", "several groups with segments", "group without segments"),
    *(f"segments of {bits}-bit integers" for bits in (16, 24)),
    *(f"segments of {bits}-bit floats" for bits in (32, 64)),
    *(f"{coding}, with segments" for coding in _WITH_SEGMENTS),
    *("restarting set", "runs of coding 3", *(f"signal mode {mode}" for mode in (12, 14, 16))),
    *(f"{kind}, mode 6" for kind in ("float32", "float64", "float32 as float64")),
    *("listing 3", "listing 3 with both lists"),
    *(f"segment with {lanes} lanes" for lanes in ("no", 1, 16, 32)),
    *(f"{part} in a segment" for part in ("flat stretches", "references", "wide sums")),
    *("row without a shape in a segment", "lattice filter"),
    *("low bits of a head", "low bits of a tail"),
}


def used_by(archive):
    with archive.open("rb") as file:
        reader = ArchiveReader(file.read)
        frames = list(reader.frames())
    found = {f"version {reader.version}", f"level {reader.parameters.get('level')}"}
    found.add("several frames" if len(frames) > 2 else None)
    for frame in frames:
        shape, trace = block_shape(reader.layout, *frame.place), Trace(range(1 << 16))
        decode_frame(frame, reader.layout, trace)
        found |= {
            f"method {frame.method % COUNTED}",
            *(f"type {f.type.code}" for f in shape.fields),
        }
        for name, _, columns in trace.tables:
            if name == "modes":
                found.add(f"{columns['coding'][0]}, {columns['value_map'][0]}")
            elif name == "floats":
                found |= {columns["coding"][0], *(e for e in _FLOAT_EXTRAS if columns[e][0])}
        for place, group in enumerate(find_groups(shape) if frame.method != PLAIN else ()):
            model, _ = read_model(Payload.of(frame), shape, place)
            if model.facts().folds > 1:
                found.add("segments in folds" if model.ends else "folds")
            if model.ends:
                found.add("segments of floats" if group.type.kind == "f" else "segments")
    return found
