"""The methods, by the names that settings use and the numbers that frames carry."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from eegzip.arrays import Int32s
from eegzip.coding.wire import Cursor
from eegzip.config import Settings
from eegzip.errors import UnsupportedArchiveError
from eegzip.methods import classic, live, multichannel
from eegzip.methods.trace import Trace

# A frame with this number holds its block as plain bytes, through the general-purpose packer.
PLAIN = 0


class Method(NamedTuple):
    """Codes signals x samples of signed integers that are `bits` wide."""

    number: int
    encode: Callable[[Int32s, int, Settings, Trace], bytes]  # samples, bits
    decode: Callable[[Cursor, int, int, int, Trace], Int32s]  # signals, length, bits


METHODS = {
    "classic": Method(1, classic.encode, classic.decode),
    "multichannel": Method(2, multichannel.encode, multichannel.decode),
    # This forgets its weights after each group. A live archive brings an encoder that keeps them.
    "live": Method(3, lambda *group: live.Encoder().encode(*group), live.decode),
}


def method_numbered(number: int) -> Method:
    for method in METHODS.values():
        if method.number == number:
            return method
    raise UnsupportedArchiveError(f"method {number} is unknown to this eegzip; upgrade it")


def method_name(number: int) -> str:
    return next((name for name, method in METHODS.items() if method.number == number), "plain")
