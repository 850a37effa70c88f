"""Recordings that are cut into epochs. Each maker takes an array of epochs x channels x samples."""

import struct

import numpy as np
import synth
import synth_formats
import synth_tiled
from scipy.signal import butter, sosfilt
from synth_formats import RATE


def filtered(epochs, channels, length, seed=0, every=2):
    """With `every=1`, each epoch goes on where the last one ends."""
    values = synth.eeg(channels, epochs * length * every, seed=seed)
    values = sosfilt(butter(8, 0.15, output="sos"), values).astype("f4")
    return values.reshape(channels, -1, length).transpose(1, 0, 2)[::every]


def end_to_end(epochs):
    return np.hstack(list(epochs))


def fif(epochs, first=-5):
    """As `synth_tiled.fif`, with a block of epochs in the place of the raw data."""
    tag, integer, block = synth_tiled.fif_tag, synth_tiled.fif_integer, synth_tiled.fif_block
    count, _, length = epochs.shape
    events = np.array([(1000 * (n + 1), 0, 1 + n % 2) for n in range(count)], ">i4")
    array = epochs.astype(">f4").tobytes() + struct.pack(">4i", *epochs.shape[::-1], 3)
    content = block(
        373,
        block(361, tag(3561, 3, events.tobytes()), tag(206, 10, b"left:1;a:b:2")),
        *(integer(208, first), integer(209, first + length - 1), tag(302, 4 | 1 << 30, array)),
    )
    (data,) = synth_tiled.fif(epochs[0, :, :0]).values()
    return {"rec-epo.fif": data.replace(block(102, integer(208, 0)), block(103, content))}


def eeglab(epochs):
    count, _, length = epochs.shape
    fields = synth_formats.eeglab_fields(end_to_end(epochs))
    fields |= {"pnts": 1.0 * length, "trials": 1.0 * count, "xmax": (length - 1) / RATE}
    header = synth_formats.mat({"EEG": fields})["rec.mat"]
    return {"rec.set": header, "rec.fdt": end_to_end(epochs).astype("<f4").tobytes("F")}


def fieldtrip(trials, times=None, **storage):
    """With h5py's `storage` options, it is MAT 7.3. The trials may differ in length."""
    fields = synth_formats.fieldtrip_fields(list(trials)) | {"fsample": float(RATE)}
    fields["time"] = times or fields["time"]
    if storage:
        return synth_tiled.mat_7_3({"data": fields}, **storage)
    cells = {key: np.empty(len(fields[key]), object) for key in ("trial", "time", "label")}
    for key, cell in cells.items():
        for place, item in enumerate(fields[key]):
            cell[place] = item
    return synth_formats.mat({"data": fields | cells})


def brainvision(epochs, orientation="MULTIPLEXED", by_hand=False):
    """Time 0 is each segment's sixth sample."""
    count, _, length = epochs.shape
    files = synth_formats.brainvision(end_to_end(epochs), "<f4", orientation)
    kind = "MANUALLY" if by_hand else f"MARKERBASED\nSegmentDataPoints={length}"
    files = synth_formats.edited(files, b"[Binary", f"SegmentationType={kind}\n[Binary".encode())
    markers = [
        f"{text},{number * length + sample},1,0"
        for number in range(count)
        for text, sample in (("New Segment,", 1), (f"Stimulus,S  {number % 2}", 6), ("Time 0,", 6))
    ]
    lines = "".join(f"Mk{number}={marker}\n" for number, marker in enumerate(markers, 1))
    return files | {"rec.vmrk": files["rec.vmrk"].partition(b"Mk1")[0] + lines.encode()}
