"""Parts of a file that are archived unpacked, and deflated again on the way back."""

from __future__ import annotations

from eegzip.layout.files import Write
from eegzip.layout.model import Member
from eegzip.rewriting.deflated.repacker import Repacker


def back(member: Member, write: Write, threads: int, has_holes: bool) -> Write:
    """Return a writer that deflates the parts again.

    With holes they stay unpacked, because no stream would fit in their place.
    """
    return write if has_holes else Repacker(member.deflated, write).feed
