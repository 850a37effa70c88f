"""The layout of MAT files."""

from eegzip.formats.description import Description, Files


def matches(start: bytes, files: Files) -> bool:
    return False


def describe(files: Files) -> Description:
    raise NotImplementedError


def companions(files: Files) -> list[str]:
    return []
