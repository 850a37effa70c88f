"""Designs the subband method's low-pass prototype and prints it as the integers of bank.py.

The stored taps are part of the format. Another machine's optimizer may end a few units
away, so this script records where they came from and is never run at build time.
"""

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import firwin

BANDS = 32
TAPS = 288
UNIT = 1 << 30
STOP_EDGE = 1.0  # in widths of a band
# Reconstruction is weighted more and more, so that each fit starts near its answer.
WEIGHTS = (1, 10, 100, 1000, 10000)


def mirrored(half):
    return np.concatenate([half, half[::-1]])


def reconstruction_errors(half):
    """All 0 if the bank is orthogonal: each polyphase part against its own even shifts."""
    parts = mirrored(half).reshape(-1, BANDS)[:, : BANDS // 2]
    shifts = range(0, len(parts), 2)
    return np.concatenate(
        [
            (parts[shift:] * parts[: len(parts) - shift]).sum(axis=0) - (shift == 0)
            for shift in shifts
        ]
    )


def stop_band():
    """The matrix from half of the taps to the stop band's response, relative to the pass band."""
    frequencies = np.linspace(STOP_EDGE * np.pi / BANDS, np.pi, 2 * TAPS)
    response = np.cos(np.outer(frequencies, np.arange(TAPS // 2) - (TAPS - 1) / 2))
    # EEG's power falls steeply, so what leaks into far bands costs more than what stays near.
    return response * np.sqrt(frequencies / frequencies[0])[:, None] / BANDS


def design():
    """The first half of the taps."""
    stop = stop_band()
    start = firwin(TAPS, 0.58 / BANDS, window=("kaiser", 7))
    half = start[: TAPS // 2] * np.sqrt(BANDS / (start @ start))

    def residuals(half, weight):
        return np.concatenate([stop @ half, weight * reconstruction_errors(half)])

    for weight in WEIGHTS:
        half = least_squares(residuals, half, args=(weight,), method="lm", max_nfev=20000).x
    return half


if __name__ == "__main__":
    taps = np.rint(design() * UNIT).astype(int)
    for row in taps.reshape(-1, 8):
        print("   ", *(f"{tap}," for tap in row))
    print(f"# largest reconstruction error: {np.abs(reconstruction_errors(taps / UNIT)).max():.1e}")
