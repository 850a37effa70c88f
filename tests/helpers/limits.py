"""Lets short signals reach the codings that only long ones would."""

from eegzip.coding import ans
from eegzip.methods.multichannel import predicted
from eegzip.methods.multichannel.levels import LEVELS
from eegzip.payload import pieces


def shrink_limits(monkeypatch):
    monkeypatch.setattr(predicted, "_FOLD_LENGTH", 1500)
    monkeypatch.setattr(predicted, "_SHORTEST_SEGMENT", 256)
    monkeypatch.setattr(predicted, "_LEAST_SEGMENT_SAMPLES", 0)
    monkeypatch.setitem(LEVELS, "default", LEVELS["default"]._replace(cutting_share=1))
    monkeypatch.setattr(pieces, "_COUNTED_FROM_BYTES", 0)
    monkeypatch.setattr(ans, "_LANES_FROM_BYTES", {32: (0, 600), 16: (0, 200)})
