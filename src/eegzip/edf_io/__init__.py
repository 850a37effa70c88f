"""EDF, EDF+, BDF and BDF+, as exporters really write them."""
