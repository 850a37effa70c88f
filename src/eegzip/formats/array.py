"""NumPy arrays as `eegzip.save` stores them."""

from eegzip.formats.description import Description, Files


def matches(start: bytes, files: Files) -> bool:
    return False


def describe(files: Files) -> Description:
    raise NotImplementedError
