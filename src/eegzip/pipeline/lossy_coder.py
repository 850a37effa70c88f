"""Turns each block into a frame with a bounded error, and measures that error."""

from __future__ import annotations

import hashlib

from eegzip.container.frames import Digest
from eegzip.container.loss_words import ORIGINAL_SUMS
from eegzip.formats.description import Description, as_archived
from eegzip.layout.files import Files
from eegzip.methods.trace import Trace
from eegzip.payload.reduction import reduce_block
from eegzip.pipeline.coder import Block, Coded, Ending
from eegzip.pipeline.loss_meter import LossMeter
from eegzip.rewriting import rebuilder
from eegzip.settings.config import Settings


class LossyCoder:
    """A lossy `Coder`. The constructor reads the whole recording to set each signal's bound."""

    def __init__(self, files: Files, found: Description, settings: Settings) -> None:
        self._settings, self._members = settings, found.layout.members
        self._meter = LossMeter(as_archived(found, files), found, settings)
        self._restored = [hashlib.sha256() for _ in self._members]
        self._feeds = [
            rebuilder(member, sha256.update)
            for member, sha256 in zip(self._members, self._restored, strict=True)
        ]

    def code(self, block: Block, trace: Trace) -> Coded:
        reduced = reduce_block(block.data, block.shape, self._settings, trace, self._meter.bounds)
        errors = self._meter.measure(block.data, reduced.restored, block.shape)
        return Coded(block.as_frame(reduced.payload), reduced.restored, errors)

    def tally(self, coded: Coded) -> None:
        self._feeds[coded.frame.member](coded.restored)
        self._meter.add(coded.notes)

    def end(self, originals: list[Digest]) -> Ending:
        pairs = zip(self._members, self._restored, strict=True)
        digests = [
            Digest((member.size or 0) - member.growth, sha256.digest()) for member, sha256 in pairs
        ]
        sums = ",".join(digest.sha256.hex() for digest in originals)
        words = self._meter.conclude() | {ORIGINAL_SUMS: sums}
        return Ending(digests, words, self._meter.warnings)
