"""A nearly orthogonal, 32-band cosine-modulated filter bank of order 287.

A block is treated as circular, so that there are as many coefficients as samples.
"""

from functools import cache

import numpy as np

from eegzip.array_types import Float64s, Int32s
from eegzip.native import Kernel

BANDS, TAPS = 32, 288
_MARGIN = (TAPS - BANDS) // 2

# The first half of the low-pass prototype, in units of 2^-30, from scripts/design_prototype.py.
# fmt: off
PROTOTYPE = (
    3078241, 3420196, 3773005, 4161920, 4662761, 5389082, 229178, 55125,
    74255, 20069, -19404, -35772, -14978, -51, 9078, 61049,
    805219, 784917, 678319, 531805, 337736, 70173, -263457, -634949,
    -1022796, -1361334, -39986, -3696, -2543, 1687, 2194, 16946,
    2708847, 2207259, 1458188, 426761, -1002531, -3074097, 4065362, 3423086,
    2232565, 1041586, -259203, -1591810, -2984082, -4374291, -5794336, -7218723,
    -8647492, -10042736, -11477880, -12921885, -14410756, -15906619, -17449503, -18941580,
    -20387840, -21486829, -26537711, -30709187, -34428869, -38106614, -41678976, -45174161,
    -48706122, -52253061, -55674074, -59003882, -62272644, -65671358, -68702248, -70113482,
    -71494670, -72647099, -73534532, -74078724, -74257056, -74020811, -73344803, -72177055,
    -70495032, -68302483, -65544248, -62173809, -58163275, -53462887, -48044836, -41858788,
    -34905654, -26989596, -15630092, -6652568, 3493949, 14752243, 26931438, 40021347,
    54096726, 69141496, 84983038, 101638876, 119019439, 136971395, 156164591, 176734317,
    197810036, 219484243, 241724077, 264513446, 287801360, 311545457, 335690226, 360184131,
    384966038, 409977666, 435156743, 460438766, 485757242, 511043715, 536229402, 561240336,
    586006183, 610446313, 634444348, 658040036, 681079205, 703489709, 725209051, 746168840,
    766286890, 785495639, 803751149, 820990648, 837168591, 852256381, 866002812, 878476240,
    889704533, 899619171, 908188635, 915375934, 921158059, 925512332, 928424555, 929883556,
)
# fmt: on

_analyse = Kernel("ez_subband_analyse", "path f64* int f64* f64* f64*")
_synthesise = Kernel("ez_subband_synthesise", "path i32* f64* double int f64* f64* f64*")


@cache
def _tables() -> tuple[Float64s, Float64s]:
    """The window and the DCT-IV. Rounding the cosines hides how a machine computes them."""
    signs = np.repeat(np.resize([1, -1, -1, 1], TAPS // BANDS), BANDS)
    halves = np.arange(BANDS) + 0.5
    cosines = np.rint(np.cos(np.outer(halves, halves) * np.pi / BANDS) * 2**22) / 2**24
    return signs * np.array(PROTOTYPE + PROTOTYPE[::-1]) / 2**30, cosines


def analyse(signal: Float64s) -> Float64s:
    """Frames x bands. A ramp from the last sample back to the first fills the last frame."""
    ramp = np.linspace(signal[-1], signal[0], -len(signal) % BANDS + 2)[1:-1]
    circle = np.pad(np.append(signal, ramp), _MARGIN, "wrap")
    grid = np.empty(((len(signal) + len(ramp)) // BANDS, BANDS))
    _analyse(circle, len(grid), *_tables(), grid)
    return grid


def synthesise(levels: Int32s, steps: Float64s, pull: float) -> Float64s:
    """From at least `TAPS` levels, each moved towards zero by `pull`, and each frame's step."""
    circle = np.zeros(levels.size + 2 * _MARGIN)
    _synthesise(levels, steps.reshape(len(levels)), pull, len(levels), *_tables(), circle)
    signal = circle[_MARGIN:-_MARGIN]
    signal[:_MARGIN] += circle[-_MARGIN:]
    signal[-_MARGIN:] += circle[:_MARGIN]
    return signal
