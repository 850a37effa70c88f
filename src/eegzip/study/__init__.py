"""Tools for looking into the codec: dumps, training, sweeps and plots."""
