"""Recordings in the forms that the tools take."""

import lzma

import numpy as np

from eegzip import formats
from eegzip.layout.blocks import Shape
from eegzip.layout.groups import plain_columns
from eegzip.layout.places import find_places, read_window
from eegzip.storage.sources import open_source

RECORD_COUNT = slice(236, 244)


class Input:
    """An EDF or BDF file."""

    def __init__(self, path):
        self.path = path
        with open_source(path) as files:
            self.description = formats.describe(files)
        self.member = self.description.layout.members[0]
        self.samples = sum(signal.samples for signal in self.description.signals)
        self.bits = 24 if self.description.layout.format.startswith("BDF") else 16

    @property
    def is_usable(self):
        return self.samples > 0 and self.description.layout.format.startswith(("EDF", "BDF"))

    def signals(self):
        places = find_places(self.description.layout)
        with open_source(self.path) as files:
            for number, signal in self.description.by_layout_number.items():
                yield read_window(files.read, [places[number]], 0, signal.samples)[0]

    def records(self):
        (region,) = self.member.regions
        size = self.description.records * region.record_size
        data = np.fromfile(self.path, np.uint8, size, offset=region.offset)
        return data.reshape(-1, region.record_size)

    def other_bytes(self):
        """What an audio coder is charged for the header and the annotations: their size in xz."""
        columns = plain_columns(Shape(1, self.member.regions[0].fields))
        rest = b"".join(self.records()[:, column].tobytes() for column in columns)
        return len(lzma.compress(self.member.head + rest, preset=9))

    def write_audio(self, path, channels):
        """Mono is the signals end to end. Stereo is adjacent pairs end to end."""
        signals = self.signals()
        with path.open("wb") as file:
            for first in signals:
                rows = [first, next(signals, first[:0])] if channels == 2 else [first]
                frames = np.zeros((max(map(len, rows)), channels), "<i4")
                for column, row in enumerate(rows):
                    frames[: len(row), column] = row
                file.write(frames.view(np.uint8).reshape(-1, 4)[:, : self.bits // 8].tobytes())


def join(inputs, repeats, path):
    """The records of `inputs` end to end, `repeats` times over, under the first one's header."""
    if len({item.member.regions[0].fields for item in inputs}) > 1:
        raise SystemExit("the parts of the long recording must have records of one shape")
    head = bytearray(inputs[0].member.head)
    head[RECORD_COUNT] = b"%-8d" % (repeats * sum(item.description.records for item in inputs))
    with path.open("wb") as file:
        file.write(head)
        for item in inputs * repeats:
            file.write(item.records())
    return Input(path)
