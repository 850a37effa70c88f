"""Writers of the other formats. Each takes signals x samples and returns the files by name."""

import gzip
import io
import struct
import zlib

import numpy as np
import scipy.io

RATE = 250


def wfdb(samples, code=16, offset=0, per_file=99):
    files, lines = {}, [f"rec {len(samples)} {RATE} {samples.shape[1]}"]
    for first in range(0, len(samples), per_file):
        rows, name = samples[first : first + per_file], f"rec{first or ''}.dat"
        flat = rows.T.ravel().astype("<i4")
        if code == 212:
            a, b = np.pad(flat, (0, len(flat) % 2)).reshape(-1, 2).T
            data = np.column_stack([a, a >> 8 & 15 | b >> 4 & 240, b]).astype("u1").tobytes()
            data = data[: -(-3 * len(flat) // 2)]
        elif code == 24:
            data = flat.view("u1").reshape(-1, 4)[:, :3].tobytes()
        else:
            shift = {80: 128, 160: 32768}.get(code, 0)
            data = (
                (flat + shift).astype({32: "<i4", 61: ">i2", 80: "u1"}.get(code, "<i2")).tobytes()
            )
        files[name] = b"#" * offset + data
        spec = f"{code}+{offset}" if offset else code
        lines += [f"{name} {spec} 20.5(3)/uV 0 0 0 0 0 S{first + n} µ" for n in range(len(rows))]
    return {"rec.hea": "\n".join(["# A comment", *lines, ""]).encode(), **files}


def brainvision(samples, dtype="<i2", orientation="MULTIPLEXED"):
    name = {"i2": "INT_16", "i4": "INT_32", "f4": "IEEE_FLOAT_32"}[dtype[1:]]
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *("[Common Infos]", "Codepage=UTF-8", "DataFile=rec.eeg", "MarkerFile=rec.vmrk"),
        *("DataFormat=BINARY", f"DataOrientation={orientation}"),
        *(f"NumberOfChannels={len(samples)}", f"SamplingInterval={10**6 // RATE}"),
        *("[Binary Infos]", f"BinaryFormat={name}", "[Channel Infos]"),
        *(f"Ch{n + 1}=S\\1{n},,0.5,µV" for n in range(len(samples))),
    ]
    markers = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        *("[Common Infos]", "Codepage=UTF-8", "DataFile=rec.eeg", "[Marker Infos]"),
        *("Mk1=New Segment,,1,1,0,20210302040506000000", "Mk2=Stimulus,S  1,51,25,0"),
    ]
    data = samples.astype(dtype).tobytes("F" if orientation == "MULTIPLEXED" else "C")
    texts = ["\n".join([*lines, ""]).encode() for lines in (header, markers)]
    return {"rec.vhdr": texts[0], "rec.vmrk": texts[1], "rec.eeg": data}


def gdf(samples, version=2, dtype="<i2"):
    count, records = len(samples), samples.shape[1] // RATE
    head = bytearray(b"GDF %b" % (b"1.25", b"2.10")[version - 1]).ljust(256, b"\0")
    struct.pack_into("<q", head, 184, (count + 1) * (256 if version == 1 else 1))
    struct.pack_into("<qIII", head, 236, records, 1, 1, count)
    head += b"".join((b"S%d" % n).ljust(16) for n in range(count)) + bytes(80 * count)
    head += b"uV      " * count if version == 1 else bytes(6 * count) + b"\xb3\x10" * count
    for value, code in zip((-50, 50, -1000, 1000), "ddqq" if version == 1 else "dddd", strict=True):
        head += struct.pack("<" + code, value) * count
    head += bytes(80 * count) + struct.pack("<I", RATE) * count
    head += struct.pack("<I", {"<i2": 3, "<i4": 5, "<f4": 16, "<f8": 17, "<i8": 7}[dtype]) * count
    data = samples.reshape(count, records, RATE).transpose(1, 0, 2).astype(dtype).tobytes()
    events = struct.pack("<II", 3 | RATE << 8, 1) if version == 1 else struct.pack("<If", 259, RATE)
    return {
        "rec.gdf": bytes(head)
        + bytes(32 * count)
        + data
        + events
        + struct.pack("<IHHI", 51, 7, 0, 25)
    }


def cnt(samples, dtype="<i2", declared=True):
    head, data = bytearray(b"Version 3.0".ljust(900, b"\0")), samples.astype(dtype).tobytes("F")
    head[225:243] = b"03/02/21\0\0" + b"04:05:06"
    struct.pack_into("<H4xH", head, 370, len(samples), RATE)
    struct.pack_into("<I", head, 864, samples.shape[1] * declared)
    for n in range(len(samples)):
        head += struct.pack("<10s9x2f20xh10xf8xf", b"S%d" % n, n + 1, n * n, 3, 17.0, 0.5)
    struct.pack_into("<I", head, 886, len(head) + len(data))
    place = len(head) + 51 * len(data) // samples.shape[1]
    return {"rec.cnt": bytes(head) + data + struct.pack("<BIIHBBI11x", 2, 19, 0, 7, 0, 0, place)}


def mat(variables, deflate=None, **options):
    """`deflate` takes the bytes of one variable to a zlib stream."""
    file = io.BytesIO()
    scipy.io.savemat(file, variables, **options)
    data, at = file.getvalue(), 128
    packed = b"MATLAB 5.0 MAT-file".ljust(116) + data[116:128]
    while deflate and at < len(data):
        size = 8 + struct.unpack_from("<I", data, at + 4)[0]
        stream, at = deflate(data[at : at + size]), at + size
        packed += struct.pack("<II", 15, len(stream)) + stream
    return {"rec.mat": packed if deflate else data}


def as_matlab_deflates(data):
    deflater, starts = zlib.compressobj(), range(0, len(data), 8192)
    return b"".join(
        deflater.compress(data[at : at + 8192])
        + deflater.flush(zlib.Z_FINISH if at == starts[-1] else zlib.Z_FULL_FLUSH)
        for at in starts
    )


def eeglab(samples, embedded=False, nested=True, deflate=None):
    fields = eeglab_fields(samples, embedded)
    files = {"rec.set": mat({"EEG": fields} if nested else fields, deflate)["rec.mat"]}
    return files if embedded else files | {"rec.fdt": samples.astype("<f4").tobytes("F")}


def eeglab_fields(samples, embedded=False):
    values = samples.astype("<f4")
    fields = {"nbchan": float(len(values)), "pnts": float(values.shape[1]), "trials": 1.0}
    fields |= {"srate": float(RATE), "xmin": 0.0, "data": values if embedded else "rec.fdt"}
    fields["chanlocs"] = np.array([(f"S{n}",) for n in range(len(values))], [("labels", "O")])
    names = [(name, "O") for name in ("type", "latency", "duration")]
    fields["event"] = np.array([("go", 51.0, 25.0), ("stop", 101.0, 0.0)], names)
    return fields


def fieldtrip_fields(trials):
    """Lists stand for cells."""
    times = [np.arange(trial.shape[1]) / RATE for trial in trials]
    return {"trial": trials, "time": times, "label": [f"C{n}" for n in range(len(trials[0]))]}


def with_cells(value):
    """With each list as SciPy needs it for a cell."""
    if isinstance(value, dict):
        return {key: with_cells(item) for key, item in value.items()}
    return np.fromiter(value, object) if isinstance(value, list) else value


def npy(values, version=None):
    file = io.BytesIO()
    np.lib.format.write_array(file, values, version)
    return {"rec.npy": file.getvalue()}


def gzipped(files, level=9):
    return {f"{name}.gz": gzip.compress(data, level, mtime=1) for name, data in files.items()}


def edited(files, old, new):
    """With a change to the main file."""
    main = next(iter(files))
    assert old in files[main]
    return files | {main: files[main].replace(old, new)}


def write(files, folder):
    """Returns the main file. A name whose content is None is a folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        if content is None:
            (folder / name).mkdir(exist_ok=True)
        else:
            (folder / name).write_bytes(content)
    return folder / next(iter(files))
