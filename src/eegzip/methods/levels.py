"""The levels of the multichannel method. They differ in the encoder only."""

from typing import NamedTuple

from eegzip.predict.fit import Search


class Level(NamedTuple):
    search: Search
    paces: tuple[int, ...]  # of the scale context, to try on each signal
    surveyed: int  # errors of each signal that the trial looks at
    thorough: bool  # with annotations and other plain bytes


LEVELS = {
    "fast": Level(Search(8, 2, 1, 2, 768, 2), (2,), 1024, False),
    "default": Level(Search(24, 8, 1, 3, 3072, 3), (1, 3), 4096, True),
    "best": Level(Search(32, 16, 2, 3, 32768, 3, 1), (0, 1, 2, 3, 4), 1 << 20, True),
}
