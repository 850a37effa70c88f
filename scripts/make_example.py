"""Writes a minute of synthetic EEG as EDF+. Nobody's brain made it.

python scripts/make_example.py synthetic.edf
"""

import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import pyedflib
from scipy.signal import lfilter

LABELS = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
RATE, SECONDS, SOURCES = 256, 60, 6


def microvolts(signals):
    """A few slow sources and an alpha rhythm, mixed differently at each electrode, with noise."""
    random = np.random.default_rng(0)
    sources = lfilter([1], [1, -1.5, 0.52], random.standard_normal((SOURCES, RATE * SECONDS)))
    resonance = [1, -2 * 0.99 * np.cos(2 * np.pi * 10 / RATE), 0.99**2]
    sources[0] = lfilter([0.5], resonance, random.standard_normal(RATE * SECONDS))
    mixed = random.standard_normal((signals, SOURCES)) @ sources
    return mixed + 0.5 * random.standard_normal(mixed.shape)


def main(path):
    labels = LABELS.split()
    scale = {"physical_min": -1000, "physical_max": 1000, "digital_min": -2048, "digital_max": 2047}
    with pyedflib.EdfWriter(path, len(labels)) as writer:
        writer.setPatientName("Synthetic")
        writer.setStartdatetime(datetime(2020, 1, 1))
        writer.setSignalHeaders(
            [
                {"label": label, "dimension": "uV", "sample_frequency": RATE, **scale}
                for label in labels
            ]
        )
        writer.writeSamples(microvolts(len(labels)))
        writer.writeAnnotation(20, 10, "Synthetic event")
    print(f"{path}: {SECONDS} s of synthetic EEG on {len(labels)} channels")


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    if Path(sys.argv[1]).exists():
        sys.exit(f"{sys.argv[1]} already exists")
    main(sys.argv[1])
