"""What the fuzzers feed. A target takes bytes, and may raise eegzip's own errors only.

Checksums are bypassed: frames go straight to their decoders, and archives are sealed anew.
"""

import io
import itertools
import os
import random
import sys
import tempfile
import warnings
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

import eegzip
from eegzip.archive import restore, salvage
from eegzip.archive.compress import compress
from eegzip.archive.job import Job
from eegzip.coding import general
from eegzip.coding.deflate import Deflater
from eegzip.coding.wire import Cursor, counted, varints
from eegzip.container import frames, header, sections
from eegzip.container.segments import Segments
from eegzip.errors import EegzipError
from eegzip.formats.npy import saved
from eegzip.layout.blocks import Shape
from eegzip.layout.groups import find_groups
from eegzip.layout.model import SAMPLE_TYPES, TABLE, Field, Page, Transcript
from eegzip.methods.multichannel.decoder import Stage
from eegzip.methods.table import COUNTED, LOSSY_METHODS, METHODS
from eegzip.methods.trace import Trace
from eegzip.native import PATHS
from eegzip.payload.decoding import _read_model, decode_block, decode_what_is_sound
from eegzip.payload.exact import encode_block
from eegzip.payload.pieces import Payload, Pieces
from eegzip.reading import info
from eegzip.rewriting.transcripts import tables
from eegzip.settings.config import Settings, load_settings

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests/helpers"))

import coded_frames  # noqa: E402
import synth  # noqa: E402
import synth_epochs  # noqa: E402
import synth_formats  # noqa: E402
import synth_text  # noqa: E402
import synth_tiled  # noqa: E402
import synth_xdf  # noqa: E402

JOB = Job(Settings(threads=1))
# Larger inputs find nothing new, and slow the search.
MOST_SAMPLES, MOST_BYTES = 1 << 18, 1 << 22
DECODER_SIGNALS, DECODER_SAMPLES = 64, 1 << 17  # as in decoder.c
_PACKAGE = synth_tiled.mff(synth.eeg(2, 250), epochs=2)
ENCODERS = [
    *(Settings(level=level) for level in ("fast", "default", "best")),
    *(Settings("classic", combination=number) for number in (1, 2, 4)),
    Settings("classic", coder="huffman"),
    Settings(live=True),
]


LOSSY_ENCODERS = [
    *({"method": method, "max_error": 3} for method in ("multichannel", "classic")),
    *(
        {"method": "subband", "prd": 5, "coder": coder}
        for coder in ("context", "golomb", "arithmetic")
    ),
    *(
        {"method": "mmp", "prd": 9, "fold": on, "equalize_peaks": on, "plain_rule": on}
        for on in (False, True)
    ),
    {"quantize_bits": 9},
]


def frame(data):
    """A switch for SIMD, a method, a shape, a counted payload and counted segments."""
    with suppress(EegzipError):
        cursor = Cursor(data)
        os.environ["EEGZIP_SIMD"] = PATHS[cursor.byte() % len(PATHS)]
        method, shape = cursor.varint(), _shape(cursor)
        if method % COUNTED == LOSSY_METHODS["mmp"].number and shape.samples > MOST_SAMPLES // 32:
            return
        payload = Payload(method, cursor.counted(), segments := _take_segments(cursor))
        if segments.sizes:  # with every other one damaged, the rest decode one by one
            checksums = [crc ^ number % 2 for number, crc in enumerate(segments.checksums)]
            damaged = payload._replace(segments=segments._replace(checksums=checksums))
            with suppress(EegzipError):
                assert len(decode_what_is_sound(damaged, shape)[0]) == shape.size
        assert len(decode_block(payload, shape, Trace())) == shape.size


def block(data):
    """Whatever the samples, they come back."""
    if len(data) > 4:
        settings, kind = ENCODERS[data[0] % len(ENCODERS)], SAMPLE_TYPES.get(data[1] % 26)
        os.environ["EEGZIP_SIMD"] = PATHS[data[2] % len(PATHS)]
        fields = (Field(kind or SAMPLE_TYPES[1], 2, data[3] % 5 + 1),)
        shape = Shape((len(data) - 4) // fields[0].size, fields)
        if content := data[4 : 4 + shape.size]:
            method = METHODS["live" if settings.live else settings.method]
            epochs = range(data[2] + 1, shape.records, data[2] + 1)
            payload = encode_block(content, shape, settings, Trace(), method, epochs=epochs)
            assert decode_block(payload, shape, Trace()) == content


def lossy(data):
    """Whatever the samples, they come back within the bound, and as the encoder said."""
    if len(data) > 6:
        options = LOSSY_ENCODERS[data[0] % len(LOSSY_ENCODERS)]
        values = np.frombuffer(
            data[2 : len(data) - (len(data) - 2) % 4], ("i1", "i2", "i4", "f4")[data[1] % 4]
        )
        restored = eegzip.decode(eegzip.encode(values, threads=1, **options))
        if "max_error" in options and values.dtype.kind == "i":
            assert np.abs(restored.astype(float) - values).max() <= options["max_error"]


def archive(data):
    """Tags and counted bodies, with the layout not packed, and segments counted in their frame."""
    sealed, checksums, cursor = sections.SIGNATURE, b"", Cursor(data)
    with suppress(EegzipError):
        while cursor.remaining:
            tag, body = cursor.take(1), cursor.counted()
            if _declared_size(tag, body) > MOST_BYTES:
                return
            body, after = _as_stored(tag, body, checksums)
            section = sections.pack_section(tag, body)
            sealed += section + after
            checksums += section[-sections.CHECKSUM_BYTES :] if tag in b"HF" else b""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "a.EEGzip")).write_bytes(sealed)
        with suppress(EegzipError):
            restore.check(path, JOB)
        with suppress(EegzipError):
            info.describe_file(path)
        _read(path)
        with suppress(EegzipError, OSError):
            salvage.salvage(path, Path(folder, "salvaged"), JOB)


def recording(data):
    """Whatever is taken for a recording comes back."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("rec", "rec.vmrk", "rec.dat", "rec.eeg", "rec.fdt", "rec.21E", "rec.LOG"):
            Path(folder, name).write_bytes(data)
        if restored := _round_trip(Path(folder, "rec")):
            assert restored.read_bytes() == data


def package(data):
    """An MFF folder with one file changed: which, whether it ends after that, where, and how."""
    names, data = [name for name, content in _PACKAGE.items() if content], data.ljust(4, b"\0")
    name = names[data[0] % len(names)]
    old, new = _PACKAGE[name], data[4:]
    start = int.from_bytes(data[2:4], "little") % len(old)
    content = old[:start] + new + (old[start + len(new) :] if data[1] else b"")
    with tempfile.TemporaryDirectory() as folder:
        if restored := _round_trip(synth_formats.write(_PACKAGE | {name: content}, Path(folder))):
            assert (restored.parent / name).read_bytes() == content


def brainvision_text(data):
    """A switch for the orientation and the decimal mark, and the data file."""
    switch = int.from_bytes(data[:1], "little")
    files = _brainvision_text(switch) | {"rec.eeg": data[1:]}
    with tempfile.TemporaryDirectory() as folder:
        if restored := _round_trip(synth_formats.write(files, Path(folder))):
            assert restored.with_suffix(".eeg").read_bytes() == data[1:]


def _brainvision_text(switch):
    orientation = ("MULTIPLEXED", "VECTORIZED")[switch % 2]
    return synth_text.brainvision(synth.eeg(2, 20) * 0.3, orientation, ".,"[switch // 2 % 2])


def page(data):
    """A table's plan, its records and its rest, each counted."""
    with suppress(EegzipError):
        cursor = Cursor(data)
        plan, records, rest = cursor.counted(), cursor.counted(), cursor.counted()
        size = max(tables.record_size(plan), 1)
        joiner = tables.Joiner(Transcript(TABLE, b"", plan, (size,)))
        sizes = Page(1 << 14, len(rest), (len(records) // size,))
        assert len(joiner.mend(sizes, rest, [records])) == sizes.size
        joiner.join(sizes, rest, [records])


def _round_trip(path):
    packed, restored = io.BytesIO(), path.parent / "out" / path.name
    try:
        info.describe_file(path)
        compress(path, packed, Job(Settings(level="fast", threads=1, verify=False)))
    except EegzipError:
        return None
    restored.parent.mkdir()
    restore.restore(io.BytesIO(packed.getvalue()), restored, JOB)
    _read(packed)
    return restored


def _read(source):
    with suppress(EegzipError), warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("ignore", UserWarning)
        rec = stack.enter_context(eegzip.open(source))
        _ = rec.annotations, rec.start, rec.read_time_stamps()
        if rec.signals and rec.signals[0].samples < MOST_SAMPLES:
            rec.read(0, physical=False)
            rec.read(0, 0, 100 / (rec.signals[0].rate or 1))


def deflate(data):
    """Our deflate writer equals zlib."""
    if data:
        level = 1 + data[0] % 9
        deflater, data = Deflater(level), data * (1 + data[0] // 64)
        assert deflater.feed(data) + deflater.finish() == zlib.compress(data, level)[2:-4]


def config(data):
    with tempfile.TemporaryDirectory() as folder, suppress(EegzipError):
        Path(folder, "c.toml").write_bytes(data)
        load_settings(Path(folder, "c.toml"))


def _shape(cursor):
    records, fields = cursor.within(1, MOST_SAMPLES, "records"), []
    for _ in range(cursor.within(1, 8, "fields")):
        kind = SAMPLE_TYPES.get(cursor.varint(), SAMPLE_TYPES[1])
        fields.append(Field(kind, *(cursor.within(1, MOST_SAMPLES, "a count") for _ in range(2))))
    if any(field.type.bits * field.length * field.signals % 8 for field in fields):
        raise EegzipError("the header's reader lets no such field through")
    if records * sum(field.length * field.signals for field in fields) > MOST_SAMPLES:
        raise EegzipError("too slow")
    return Shape(records, tuple(fields))


def _declared_size(tag, body):
    """Salvage would fill that many bytes."""
    if tag == b"H":
        layout = header.unpack_layout(header.pack_plain(body))
        return sum(member.size or 0 for member in layout.members)
    cursor = Cursor(body)
    return sum(cursor.varint() for _ in range({b"F": 3, b"T": 1}.get(tag, 0)))


def _as_stored(tag, body, checksums):
    """The body of a section, and the segments that follow it."""
    if tag == b"H":
        return header.pack_plain(body), b""
    if tag == b"c" and len(body) == len(checksums):
        return checksums, b""
    if tag != b"F":
        return body, b""
    cursor = Cursor(body)
    lead = [cursor.varint() for _ in range(4)]
    found = frames.Frame(*lead, cursor.counted(), _take_segments(cursor))
    return frames.pack_frame(found), found.segments.data


def _take_segments(cursor):
    segments = []
    while cursor.remaining:
        segments.append(cursor.counted())
    return Segments.of(segments)


def _counted_segments(segments, own=slice(None)):
    cursor = Cursor(segments.data)
    return b"".join([counted(cursor.take(size)) for size in segments.sizes][own])


def decoder_seeds():
    """For decoder.c: each group of the default method, with a window and a stage that vary."""
    dice = random.Random(0)
    for payload, shape in coded_frames.of_every_coding():
        if payload.method % COUNTED != METHODS["multichannel"].number:
            continue
        pieces, first = Pieces(payload, shape), 0
        pieces.skip_plain()
        for group in find_groups(shape):
            start, kind = pieces.cursor.position, group.type
            count = len(_read_model(pieces, group, Trace()).ends)
            code = payload.data[start : pieces.cursor.position]
            code += _counted_segments(payload.segments, slice(first, first := first + count))
            size = len(group.signals), group.length
            if size[0] > DECODER_SIGNALS or size[0] * size[1] > DECODER_SAMPLES:
                continue
            for path, stage in enumerate([Stage.SAMPLES, dice.choice([*Stage])]):
                lead = varints(*size, kind.kind == "f", kind.width, *dice.choices(range(4), k=2))
                lead += varints(pieces.are_counted, pieces.has_segments, path, stage)
                window = *sorted(dice.choices(range(256), k=2)), dice.getrandbits(7)
                yield lead + varints(*window) + code


def _frame_seeds():
    for number, (payload, shape) in enumerate(coded_frames.of_every_coding()):
        lead = varints(number % len(PATHS), payload.method, shape.records, len(shape.fields))
        lead += b"".join(varints(f.type.code, f.length, f.signals) for f in shape.fields)
        yield lead + counted(payload.data) + _counted_segments(payload.segments)


def _block_seeds():
    for number in range(2 * len(ENCODERS)):
        samples = synth.awkward(200, number)[number % 2 * 5 :][:5].reshape(5, -1, 2)
        records = np.transpose(samples, (1, 0, 2)).astype("<i2").tobytes()
        yield bytes([number // 2, 1, number // 3, 4]) + records
    for kind, dtype in ((8, "<f4"), (9, "<f8")):
        floats = synth.with_oddities(synth.floats(200).astype(dtype)).reshape(4, -1, 2)
        yield bytes([1, kind, 2, 3]) + np.transpose(floats, (1, 0, 2)).tobytes()


def _lossy_seeds():
    for number in range(len(LOSSY_ENCODERS)):
        kind = 3 if "quantize_bits" in LOSSY_ENCODERS[number] else 1
        yield (
            bytes([number, kind])
            + (synth.eeg(1, 330) * 1.01).astype("f4" if kind == 3 else "i2").tobytes()
        )


def _archive_seeds():
    for archive_bytes in coded_frames.archives():
        file, seed, tag = io.BytesIO(archive_bytes), b"", b""
        file.seek(len(sections.SIGNATURE))
        while tag != b"T":
            tag, body, *_ = sections.read_section(file.read)
            if tag == b"H":
                layout, cursor = header.unpack_layout(body), Cursor(body)
                size = cursor.varint()
                body = general.unpack(cursor.rest(), size)
            elif tag == b"F":
                found = frames.with_segments(frames.unpack_frame(body, layout), file.read)
                body = varints(*found.place, found.method) + counted(found.payload)
                body += _counted_segments(found.segments)
            seed += tag + counted(body)
        if len(seed) < 16_000:
            yield seed


def _recording_seeds():
    yield synth.edf(synth.eeg(2, 60), 3)
    yield synth.edf_plus(synth.eeg(1, 30), 3, bdf=True, reserved="BDF+D")
    x, make = synth.eeg(2, 250), synth_formats
    others = [make.wfdb(x, 212), make.brainvision(x), make.eeglab(x), make.eeglab(x, True)]
    others += [make.gdf(x, 1), make.gdf(x), make.cnt(x), make.mat({"v": x}, format="4")]
    others += [make.mat({"s": {"v": [[x * 1.0]], "fs": 1}}, how) for how in (None, zlib.compress)]
    others += [synth_tiled.fif(x, 100), synth_tiled.egi(x), synth_tiled.egi(x, segments=2)]
    others += [synth_tiled.nihon_kohden(x, 2), synth_tiled.persyst(x)]
    others += [synth_tiled.mat_7_3({"v": x * 1.0, "fs": 1.0}, chunks=(100, 1), compression=3)]
    epochs = synth_epochs.filtered(4, 2, 60)
    others += [synth_epochs.fif(epochs), synth_epochs.fieldtrip(epochs)]
    others += [synth_epochs.brainvision(epochs), synth_epochs.eeglab(epochs)]
    others += [make.npy(x), make.npy(x.reshape(5, 2, 50).astype(">f4", order="F"), (2, 0))]
    others += [make.npy(x.astype("i8")), make.gzipped(synth_tiled.fif(x, 100))]
    yield from (next(iter(files.values())) for files in others)
    yield saved.spell_header("<i4", x.shape) + x.tobytes() + saved.spell_notes(1, ["a", "b"])


def _xdf_seeds():
    streams = synth_xdf.session(1)
    return (synth_xdf.xdf(some, 2) for some in (streams[1:], streams[1:2], streams[2::2]))


def _table_seeds():
    x, make = synth.eeg(2, 24), synth_text
    yield from (device(x) for device in (make.old_openbci, make.openbci, make.muse, make.emotiv))
    yield make.table(x * 1e-7, "{:16.6e}".format, " ").decode().encode("utf-16")
    yield make.table(x * 7.3, '"{:_.2f}"'.format, ";").replace(b".", b",").replace(b"_", b".")
    yield make.table(synth.eeg(2, 320).T, str, "\t")


def _brainvision_text_seeds():
    return (bytes([switch]) + _brainvision_text(switch)["rec.eeg"] for switch in range(4))


def _page_seeds():
    for storage, rounding in itertools.product(range(6), range(3)):
        plan = tables.spell_plan([tables.Column(0.3, 0, storage, rounding, 7)], storage % 3)
        values = (synth.eeg(1, 6) * 1.1).astype(tables.Column(storage=storage).field.type.dtype)
        rest = varints(2, 2, 99, 1, 4) + b"x" + varints(2, 0, 0)
        yield b"".join(map(counted, (plan, values.tobytes(), rest)))


def _package_seeds():
    return (bytes([n, 1, 0, 0]) + data for n, data in enumerate(filter(None, _PACKAGE.values())))


def _config_seeds():
    return (path.read_bytes() for path in sorted((ROOT / "configs").glob("*.toml")))


TARGETS = {
    "frame": (frame, _frame_seeds),
    "block": (block, _block_seeds),
    "lossy": (lossy, _lossy_seeds),
    "archive": (archive, _archive_seeds),
    "recording": (recording, _recording_seeds),
    "xdf": (recording, _xdf_seeds),
    "table": (recording, _table_seeds),
    "brainvision_text": (brainvision_text, _brainvision_text_seeds),
    "page": (page, _page_seeds),
    "package": (package, _package_seeds),
    "deflate": (deflate, _block_seeds),
    "config": (config, _config_seeds),
}
