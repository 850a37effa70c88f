"""Every way of reading gives the same values as the input.

`EEGZIP_SEARCH=50` tries that many seeds for each kind of archive, with more pieces of each.
"""

import os

import codings
import numpy as np
import pytest
import ways
from specimens import MAKERS, seed_for

SEARCHES = range(int(os.environ.get("EEGZIP_SEARCH", 1)))
ROUNDS = 2 if len(SEARCHES) == 1 else 10


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("name", MAKERS)
def test_every_way_of_reading_gives_the_input(name, search, here):
    seed = seed_for(name, search)
    ways.check_all(MAKERS[name](here, seed), np.random.default_rng(seed), ROUNDS)


def test_those_archives_reach_every_coding(tmp_path_factory):
    reached = set()
    for name, make in MAKERS.items():
        reached |= codings.used_by(make(tmp_path_factory.mktemp("a"), seed_for(name, 0)).archive)
    assert codings.ALL - reached == set()
