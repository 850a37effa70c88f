"""The levels of the multichannel method. They differ in the encoder only."""

from typing import NamedTuple

from eegzip.coding.ans import PACES
from eegzip.predict.fit import Search


class Attempt(NamedTuple):
    search: Search
    paces: tuple[int, ...]  # of the scale context, to try on each signal
    surveyed: int  # errors of each signal that this trial looks at
    # Patterns are slow to code. Coarse signals try them if they hold this share of a group's
    # bits, and kept where they save that share of a signal's.
    pattern_share: float


class Level(NamedTuple):
    attempts: tuple[Attempt, ...]  # the shortest result is kept
    thorough: bool  # with annotations and other plain bytes
    cutting_share: float  # of the size, that cutting into segments may add


_ALL = tuple(range(PACES))

# fmt: off
# A search's own terms, references, samples ahead and behind, observations, refits and toll.
QUICK  = Attempt(Search( 8,  2, 1, 2,  768, 0, 0),     (2,),      1024, 1)
_USUAL = Attempt(Search(16,  8, 2, 3, 2176, 0, 0.001), (1, 3),    4096, 0.1)
_WIDE  = Attempt(Search(32, 14, 2, 5, 6144, 1, 0),     _ALL,   1 << 20, 0.01)
# fmt: on

LEVELS = {
    "fast": Level((QUICK,), thorough=False, cutting_share=0.011),
    "default": Level((_USUAL,), thorough=True, cutting_share=0.009),
    # Short blocks cannot always pay for the wide search, and best must never lose to default.
    "best": Level((_WIDE, _USUAL), thorough=True, cutting_share=0.001),
}
