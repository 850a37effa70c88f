"""As `synth_formats`, for MAT 7.3, FIF, EGI and the clinical formats."""

import io
import struct
from itertools import count, pairwise

import h5py
import numpy as np
from synth_formats import RATE

_MATLAB_CLASSES = {"float64": "double", "float32": "single"}


def mat_7_3(variables, name="rec.mat", **storage):
    """`storage` holds h5py's options for each large matrix, whose axes it has reversed."""
    file = io.BytesIO()
    write_mat_7_3(file, variables, **storage)
    return {name: file.getvalue()}


def write_mat_7_3(file, variables, **storage):
    with h5py.File(file, "w", userblock_size=512) as root:
        numbers = count()

        def refer(values):
            items = [put(root.require_group("#refs#"), str(next(numbers)), v) for v in values]
            return np.array([[item.ref] for item in items], h5py.ref_dtype)

        def put(group, key, value):
            if isinstance(value, dict) or getattr(getattr(value, "dtype", None), "names", None):
                node, kind = group.create_group(key), "struct"
                for name in value if isinstance(value, dict) else value.dtype.names:
                    if isinstance(value, dict):
                        put(node, name, value[name])
                    else:
                        node[name] = refer(value[name])
            elif isinstance(value, list):
                node, kind = group.create_dataset(key, data=refer(value)), "cell"
            elif isinstance(value, str):
                letters = np.array([[ord(letter)] for letter in value], "u2")
                node, kind = group.create_dataset(key, data=letters), "char"
                node.attrs["MATLAB_int_decode"] = 2
            else:
                data = np.atleast_2d(value).T
                options = storage if data.size > 100 else {}
                node = group.create_dataset(key, data=data, track_times=False, **options)
                kind = _MATLAB_CLASSES.get(data.dtype.name, data.dtype.name)
            node.attrs["MATLAB_class"] = np.bytes_(kind)
            return node

        for key, value in variables.items():
            put(root, key, value)
    file.seek(0)
    file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\0\2IM")


def fif_tag(kind, type_, data, following=0):
    return struct.pack(">4i", kind, type_, len(data), following) + data


def fif_integer(kind, value):
    return fif_tag(kind, 3, struct.pack(">i", value))


def fif_block(kind, *tags):
    return fif_integer(104, kind) + b"".join(tags) + fif_integer(105, kind)


def fif_link(role, number, name=None):
    """To the previous part (role 1) or the next (2)."""
    named = fif_tag(118, 10, name.encode()) if name else b""
    return fif_block(118, fif_integer(115, role), named, fif_integer(117, number))


def fif_annotation(onset, end, text):
    times = [fif_tag(k, 4, struct.pack(">f", t)) for k, t in ((3568, onset), (3569, end))]
    return fif_block(3810, *times, fif_tag(206, 10, text.encode()))


def fif(
    samples,
    buffer=RATE,
    dtype=">i2",
    skips=None,
    *,
    skip_kind=301,
    first=0,
    date=1614657906,
    raw_kind=102,
    more=b"",
):
    """`skips` maps a buffer's number to the count that is left out before it.

    `more` is further tags of the measurement.
    """
    tag, integer, block = fif_tag, fif_integer, fif_block
    fields = struct.Struct(">3i2fi48x2i16s")
    channels = [
        tag(203, 30, fields.pack(n + 1, n + 1, 2, 1, 5e-7, 1, 107, 0, b"S%d" % n))
        for n in range(len(samples))
    ]
    date, rate = struct.pack(">2i", date, 0), struct.pack(">f", RATE)
    info = block(101, integer(200, len(samples)), tag(201, 4, rate), tag(204, 3, date), *channels)
    buffers, code = [], {">i2": 16, ">i4": 3, ">f4": 4, ">f8": 5}[dtype]
    for number, start in enumerate(range(0, samples.shape[1], buffer)):
        buffers += [integer(skip_kind, skips[number])] if number in (skips or {}) else []
        buffers += [tag(300, code, samples[:, start : start + buffer].astype(dtype).tobytes("F"))]
    lead = tag(100, 31, struct.pack(">i16x", 0x10003)) + integer(101, -1)
    body = block(100, info, block(raw_kind, integer(208, first), *buffers), more)
    return {"rec_raw.fif": lead + body + struct.pack(">4i", 108, 0, 0, -1)}


def egi(samples, dtype=">f4", segments=None):
    """With one event, at the 51st sample."""
    flags = np.arange(samples.shape[1]) == 50
    version = {">i2": 2, ">f4": 4, ">f8": 6}[dtype] + bool(segments)
    head = struct.pack(">i6hi5H", version, 2021, 3, 2, 4, 5, 6, 0, RATE, len(samples), 1, 0, 0)
    head += struct.pack(">HB3sH", 1, 3, b"cat", segments) if segments else b""
    head += struct.pack(">IH4s", samples.shape[1] // (segments or 1), 1, b"stim")
    pieces = np.split(np.vstack([samples, flags]).astype(dtype), segments or 1, axis=1)
    lead = struct.pack(">hi", 1, 0) if segments else b""
    return {"rec.raw": head + b"".join(lead + piece.tobytes("F") for piece in pieces)}


def mff(samples, epochs=1, block=100, shorter=None):
    """A second passes between two epochs. The last signal is an ECG, in a file of its own.

    `shorter` maps the numbers of a signal file and of its block to the samples that this lacks.
    """

    def xml(kind, root, body):
        return f'<{root} xmlns="http://www.egi.com/{kind}_mff">{body}</{root}>'.encode()

    def tags(**values):
        return "".join(f"<{key}>{value}</{key}>" for key, value in values.items())

    def signal_file(file, rows):
        data, last = b"", None
        for number, (start, end) in enumerate(pair for ends in edges for pair in pairwise(ends)):
            if (stop := end - (shorter or {}).get((file, number), 0)) <= start:
                continue
            size, offsets = 4 * (stop - start), 4 * (stop - start) * np.arange(len(rows))
            head = struct.pack("<4I", 1, 20 + 8 * len(rows), size * len(rows), len(rows))
            head += offsets.astype("<u4").tobytes() + struct.pack("<I", RATE << 8 | 32) * len(rows)
            data += bytes(4) if size == last else head + bytes(4)
            data, last = data + rows[:, start:stop].astype("<f4").tobytes(), size
        return data

    length, tick = samples.shape[1] // epochs, 10**6 // RATE
    edges = [[*range(n * length, (n + 1) * length, block), (n + 1) * length] for n in range(epochs)]
    blocks = len(edges[0]) - 1
    spans = [
        tags(beginTime=n * (length + RATE) * tick, endTime=(n * (length + RATE) + length) * tick)
        + tags(firstBlock=n * blocks + 1, lastBlock=(n + 1) * blocks)
        for n in range(epochs)
    ]
    sensors = "".join(
        tags(sensor=tags(name="", number=n + 1, type=0, x=n, y=1, z=n * n))
        for n in range(len(samples) - 1)
    )
    layout = tags(name="Net", sensors=sensors)
    heart = tags(sensor=tags(name="ECG", number=0, unit="uV"))
    event = tags(beginTime="2021-03-02T04:05:06.200000+01:00", duration=tick, code="stim")
    files = {
        "info.xml": xml("info", "fileInfo", tags(recordTime="2021-03-02T04:05:06.000000+01:00")),
        "signal1.bin": signal_file(1, samples[:-1]),
        "signal2.bin": signal_file(2, samples[-1:]),
        "epochs.xml": xml("epochs", "epochs", "".join(tags(epoch=span) for span in spans)),
        "sensorLayout.xml": xml("sensorLayout", "sensorLayout", layout),
        "coordinates.xml": xml("coordinates", "coordinates", tags(sensorLayout=layout)),
        "pnsSet.xml": xml("pnsSet", "PNSSet", tags(name="Box", sensors=heart)),
        "Events_A.xml": xml("event", "eventTrack", tags(name="A", trackType="EVNT", event=event)),
        "Info.plist": b"",
        "Contents": None,
        "Contents/PkgInfo": b"MFF?",
        "Contents/Empty": None,
    }
    for number, kind in ((1, "EEG"), (2, "PNSData")):
        body = tags(generalInformation=tags(fileDataType=f"<{kind}/>"))
        files[f"info{number}.xml"] = xml("info_n", "dataInfo", body)
    return {"rec.mff": None} | {f"rec.mff/{name}": data for name, data in files.items()}


def nihon_kohden(samples, blocks=1):
    def start(size):
        data = bytearray(b"EEG-1100A V01.00".ljust(size, b"\0"))
        data[0x81:0x91] = data[:16]
        struct.pack_into("<BI", data, 0x91, 1, 0x400)
        return data

    eeg, patient, log = start(0x17FE), start(0x100), start(0x414)
    eeg[0x400 + 17] = blocks
    for number, piece in enumerate(np.split(samples, blocks, axis=1)):
        struct.pack_into("<I", eeg, 0x400 + 18 + 20 * number, len(eeg))
        tenths, clock = piece.shape[1] * 10 // RATE, bytes.fromhex("210302040506")
        eeg += struct.pack("<B19x6sHI6xB", 1, clock, RATE, tenths, len(piece))
        eeg += b"".join(struct.pack("<B9x", code) for code in range(len(piece)))
        eeg += np.vstack([piece + 32768, 0 * piece[:1]]).astype("<u2").tobytes("F")
    patient[0x40:0x4E], log[0x412] = b"20210302040506", 1
    log[0x401:0x411] = log[:16]
    log += b"Eyes closed".ljust(20, b"\0") + b"000001".ljust(25, b"\0")
    names = "[ELECTRODE]\r\n0000=Fp1\r\n0001=Müller\r\n".encode()
    return {
        "rec.EEG": bytes(eeg),
        "rec.21E": names,
        "rec.PNT": bytes(patient),
        "rec.LOG": bytes(log),
    }


def persyst(samples, dtype="<i2"):
    lines = [
        *("[FileInfo]", "File=rec.dat", "FileType=Interleaved", f"SamplingRate={RATE}"),
        *("HeaderLength=0", "Calibration=0.5", f"WaveformCount={len(samples)}"),
        *(f"DataType={7 * (dtype == '<i4')}", "[ChannelMap]"),
        *(f"S{n}={n + 1}" for n in range(len(samples))),
        *("[Patient]", "First=", "Last=", "Sex=m", "Hand=r", "BirthDate=01/02/80"),
        *("TestDate=03/02/2021", "TestTime=04:05:06", "[Comments]", "0.2,0.1,0,100,Spike, left"),
    ]
    return {
        "rec.lay": "\n".join([*lines, ""]).encode(),
        "rec.dat": samples.astype(dtype).tobytes("F"),
    }
