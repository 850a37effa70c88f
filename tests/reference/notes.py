"""Notes the codings that the decoder meets, so that a test can tell what its archives reach."""

from contextlib import contextmanager

_open_lists = []


def note(coding, is_met=True):
    for codings in _open_lists if is_met else ():
        codings.add(coding)


@contextmanager
def taking_notes():
    """Yields the set of all codings that are met inside the `with` block."""
    _open_lists.append(set())
    try:
        yield _open_lists[-1]
    finally:
        _open_lists.pop()
