"""The methods, by the names that settings use and the numbers that frames carry."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from eegzip.errors import UnsupportedArchiveError

if TYPE_CHECKING:  # restoring the default method needs only the numbers
    from eegzip.array_types import Int32s
    from eegzip.coding.wire import Cursor
    from eegzip.methods.bounds import Bound
    from eegzip.methods.trace import Trace
    from eegzip.settings.config import Settings

    Decode = Callable[[Cursor, int, int, int, Trace], Int32s]  # signals, length, bits

# A frame with this number holds its block as plain bytes, through the general-purpose packer.
PLAIN = 0

# Added to a method's number where the pieces of the payload are counted.
COUNTED = 16


class Method(NamedTuple):
    """Codes signals x samples of signed integers that are `bits` wide."""

    number: int
    encode: Callable[[Int32s, int, Settings, Trace], bytes]  # samples, bits
    decode: Decode


def _later(module: str, function: str, *first: object) -> Callable[..., Any]:
    """Return a method's function, which imports its module on first use."""

    def call(*arguments: object) -> Any:
        return getattr(import_module(f"eegzip.methods.{module}"), function)(*first, *arguments)

    return call


METHODS = {
    "classic": Method(1, _later("classic", "encode"), _later("classic", "decode")),
    "multichannel": Method(
        2, _later("multichannel.modes", "encode"), _later("multichannel.modes", "decode")
    ),
    # This forgets its weights after each group. A live archive brings an encoder that keeps them.
    "live": Method(3, _later("live", "encode_alone"), _later("live", "decode")),
}


class LossyMethod(NamedTuple):
    """`reduce` also takes a bound for each signal, and gives the samples that will come back."""

    number: int
    reduce: Callable[[Int32s, int, Settings, Trace, Sequence[Bound]], tuple[bytes, Int32s]]
    decode: Decode


def _lossy(number: int, module: str, *first: object) -> LossyMethod:
    return LossyMethod(number, _later(module, "reduce", *first), _later(module, "decode", *first))


LOSSY_METHODS = {
    "classic": _lossy(1, "classic"),
    "multichannel": _lossy(4, "lossy.stepped"),
    "subband": _lossy(5, "lossy.by_signal", "subband"),
    "mmp": _lossy(6, "lossy.by_signal", "mmp"),
}

_BY_NUMBER = {m.number: (name, m.decode) for name, m in METHODS.items()}
_BY_NUMBER |= {m.number: (name, m.decode) for name, m in LOSSY_METHODS.items()}


def decoder_numbered(number: int) -> Decode:
    if number not in _BY_NUMBER:
        raise UnsupportedArchiveError(f"method {number} is unknown to this eegzip; upgrade it")
    return _BY_NUMBER[number][1]


def method_name(number: int) -> str:
    number %= COUNTED
    return _BY_NUMBER[number][0] if number in _BY_NUMBER else "plain"
