"""Notes the codings that the decoder meets, so that a test can tell what its archives reach."""

from contextlib import contextmanager

_open_sets = []


def note(coding, is_met=True, segments=()):
    """Pass the group's `segments` where it matters whether it has any."""
    for codings in _open_sets if is_met else ():
        codings.add(f"{coding}, with segments" if segments else coding)


@contextmanager
def taking_notes():
    """Yields the set of all codings that are met inside the `with` block."""
    _open_sets.append(set())
    try:
        yield _open_sets[-1]
    finally:
        _open_sets.pop()
