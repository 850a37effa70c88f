"""Encodes a recording's files: cuts them into blocks, codes those on threads, and writes them."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from eegzip.container.archive_writer import ArchiveWriter
from eegzip.container.attributes import Attributes
from eegzip.container.frames import Digest
from eegzip.container.loss_words import as_words
from eegzip.errors import EegzipError
from eegzip.formats.description import Description, as_archived
from eegzip.layout.blocks import Shape, block_shape, plan_blocks
from eegzip.layout.files import Files, chunks
from eegzip.layout.model import Member
from eegzip.methods.trace import Trace
from eegzip.pipeline.coder import Block, Coded, Coder, check_frame
from eegzip.pipeline.epochs import epochs_within
from eegzip.pipeline.observer import Nobody, Observer
from eegzip.pipeline.recipes import RecipeBook
from eegzip.pipeline.small_parts import SmallParts
from eegzip.pipeline.totals import Progress, Totals, ignore
from eegzip.rewriting import is_rewritten
from eegzip.settings.config import Settings
from eegzip.threads.pool import ordered_map


@dataclass(frozen=True)
class Encoder:
    coder: Coder
    settings: Settings
    progress: Progress = ignore
    observer: Observer = field(default_factory=Nobody)
    checks_frames: bool = False  # before each is written, for output that cannot be read again

    def write_archive(
        self,
        files: Files,
        found: Description,
        write: Callable[[bytes], object],
        attributes: Sequence[Attributes] = (),
    ) -> Totals:
        view, small_parts = as_archived(found, files), SmallParts(found)
        start = self.settings.of_method(), found.layout, self.settings.recovery
        writer = ArchiveWriter(write, *start, small_parts.last_frames(view, self.settings))
        originals: list[Digest] = []
        blocks = self._read_blocks(files, view, found, originals.append)
        samples = 0
        for coded, shape, trace in ordered_map(self._code, blocks, self.settings.workers):
            writer.add(coded.frame, small_parts.has_signals(shape))
            self.coder.tally(coded)
            self.observer.write(coded.frame, trace)
            self.progress(coded.frame.size)
            samples += shape.samples
            del coded  # or its block would stay in memory while the next is coded
        ending = self.coder.end(originals)
        writer.finish(ending.digests, attributes, ending.loss)
        words = None if ending.loss is None else as_words(ending.loss)
        return Totals(ending.digests, writer.size, samples, words, ending.warnings)

    def _code(self, block: Block) -> tuple[Coded, Shape, Trace]:
        trace = self.observer.new_trace()
        coded = self.coder.code(block, trace)
        if self.checks_frames:
            check_frame(coded.frame, block.shape, coded.restored)
        return coded, block.shape, trace

    def _read_blocks(
        self, files: Files, view: Files, found: Description, member_read: Callable[[Digest], object]
    ) -> Iterator[Block]:
        """Yield the blocks. `member_read` is called with the digest of each original file."""
        book = RecipeBook()
        for number, member in enumerate(found.layout.members):
            sha256, offset = hashlib.sha256(member.head), len(member.head)
            self.progress(len(member.head))
            for data in _read_member(view, member, self.settings):
                shape = block_shape(found.layout, number, offset, len(data))
                recipes = book.for_block(data, shape)
                yield Block(number, offset, data, shape, recipes, epochs_within(found, shape))
                if not is_rewritten(member):
                    sha256.update(data)
                offset += len(data)
            stored_size = files.size(member.name)
            if is_rewritten(member) or stored_size not in (None, offset):
                # The blocks were unpacked or gathered on the way, so their sum is not the file's.
                member_read(Digest.of(chunks(files, member.name, 0, stored_size or 0)))
            else:
                member_read(Digest(offset, sha256.digest()))


def _read_member(files: Files, member: Member, settings: Settings) -> Iterator[bytes]:
    sizes = settings.block_length, settings.least_block_samples
    for offset, size in plan_blocks(member, len(member.head), *sizes):
        data = files.read(member.name, offset, size)
        if len(data) == size:
            yield data
            continue
        if member.size is not None:
            raise EegzipError(f"{member.name} shrank while it was read; try again later")
        # The pipe has ended. Now that the size is known, the rest is cut as a file's would be.
        ended = replace(member, size=offset + len(data))
        for start, length in plan_blocks(ended, offset, *sizes):
            yield data[start - offset : start - offset + length]
        return
