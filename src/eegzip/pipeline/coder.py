"""The coders that turn blocks into frames. `ExactCoder` is the lossless one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from eegzip.coding import general
from eegzip.container.frames import Digest, Frame
from eegzip.errors import EegzipError
from eegzip.layout.blocks import Shape
from eegzip.methods.table import PLAIN
from eegzip.methods.trace import Trace
from eegzip.payload.decoding import decode_block
from eegzip.payload.exact import Recipes, encode_block
from eegzip.payload.pieces import Payload
from eegzip.settings.config import Settings


class Block(NamedTuple):
    member: int
    offset: int
    data: bytes
    shape: Shape
    recipes: Recipes
    epochs: Sequence[int] = ()  # the samples at which one begins, other than the first

    def as_frame(self, payload: Payload) -> Frame:
        return Frame(self.member, self.offset, len(self.data), *payload)


class Coded(NamedTuple):
    frame: Frame
    restored: bytes  # what the frame decodes to
    notes: Any = None  # from a coder's `code` to its own `tally`


class Ending(NamedTuple):
    """The information that is written at the end of an archive."""

    digests: list[Digest]  # of the files that it restores
    loss: Mapping[str, object] | None = None  # for the loss section, if there is to be one
    warnings: tuple[str, ...] = ()


class Coder(Protocol):
    def code(self, block: Block, trace: Trace) -> Coded:
        """Encode one block. This may run on any thread, and in any order."""

    def tally(self, coded: Coded) -> None:
        """Account for a coded block. This is called in order, as each is written."""

    def end(self, originals: list[Digest]) -> Ending: ...


class ExactCoder:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def code(self, block: Block, trace: Trace) -> Coded:
        payload = encode_block(
            block.data,
            block.shape,
            self._settings,
            trace,
            recipes=block.recipes,
            epochs=block.epochs,
        )
        return Coded(block.as_frame(payload), block.data)

    def tally(self, coded: Coded) -> None:
        """Do nothing, as there is no loss to account for."""

    def end(self, originals: list[Digest]) -> Ending:
        return Ending(originals)


class StoringCoder(ExactCoder):
    """A coder that stores the bytes of a file that is already compressed."""

    def code(self, block: Block, trace: Trace) -> Coded:
        return Coded(block.as_frame(Payload(PLAIN, general.store(block.data))), block.data)


def check_frame(frame: Frame, shape: Shape, expected: bytes) -> None:
    if decode_block(Payload.of(frame), shape, Trace()) != expected:
        raise EegzipError("verification failed: a frame does not decode to its source")
