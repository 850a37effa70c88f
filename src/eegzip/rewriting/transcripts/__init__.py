"""Files whose samples have no fixed size: tables of numbers as text, and XDF's streams.

Such a file is cut into pages. Each gives records to one or more arrays, and leaves a rest.
"""

from __future__ import annotations

from eegzip.layout.files import Files, Write
from eegzip.layout.model import Layout, Member
from eegzip.rewriting.transcripts.pages import JoinedFiles, SplitFiles, Streamer


def back(member: Member, write: Write, threads: int, has_holes: bool) -> Write:
    assert member.transcript
    return Streamer(member.transcript, write, threads, has_holes).feed


def to_samples(files: Files, layout: Layout, has_missing: bool) -> Files:
    return files.below if isinstance(files, JoinedFiles) else SplitFiles(files, layout)


def view_back(files: Files, layout: Layout, is_hollow: bool) -> Files:
    return JoinedFiles(files, layout)


def is_sequential(member: Member) -> bool:
    return False
