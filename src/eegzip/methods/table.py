"""The methods, by the names that settings use and the numbers that frames carry."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from eegzip.array_types import Int32s
from eegzip.coding.wire import Cursor
from eegzip.errors import UnsupportedArchiveError
from eegzip.methods import classic, live
from eegzip.methods.bounds import Bound
from eegzip.methods.lossy import by_signal, stepped
from eegzip.methods.multichannel import modes as multichannel
from eegzip.methods.trace import Trace
from eegzip.settings.config import Settings

# A frame with this number holds its block as plain bytes, through the general-purpose packer.
PLAIN = 0

Decode = Callable[[Cursor, int, int, int, Trace], Int32s]  # signals, length, bits


class Method(NamedTuple):
    """Codes signals x samples of signed integers that are `bits` wide."""

    number: int
    encode: Callable[[Int32s, int, Settings, Trace], bytes]  # samples, bits
    decode: Decode


METHODS = {
    "classic": Method(1, classic.encode, classic.decode),
    "multichannel": Method(2, multichannel.encode, multichannel.decode),
    # This forgets its weights after each group. A live archive brings an encoder that keeps them.
    "live": Method(3, lambda *group: live.Encoder().encode(*group), live.decode),
}


class LossyMethod(NamedTuple):
    """`reduce` also takes a bound for each signal, and gives the samples that will come back."""

    number: int
    reduce: Callable[[Int32s, int, Settings, Trace, Sequence[Bound]], tuple[bytes, Int32s]]
    decode: Decode


def _by_signal(number: int, name: str) -> LossyMethod:
    return LossyMethod(number, partial(by_signal.reduce, name), partial(by_signal.decode, name))


LOSSY_METHODS = {
    "classic": LossyMethod(1, classic.reduce, classic.decode),
    "multichannel": LossyMethod(4, stepped.reduce, stepped.decode),
    "subband": _by_signal(5, "subband"),
    "mmp": _by_signal(6, "mmp"),
}

_BY_NUMBER = {m.number: (name, m.decode) for name, m in METHODS.items()}
_BY_NUMBER |= {m.number: (name, m.decode) for name, m in LOSSY_METHODS.items()}


def decoder_numbered(number: int) -> Decode:
    if number not in _BY_NUMBER:
        raise UnsupportedArchiveError(f"method {number} is unknown to this eegzip; upgrade it")
    return _BY_NUMBER[number][1]


def method_name(number: int) -> str:
    return _BY_NUMBER[number][0] if number in _BY_NUMBER else "plain"
