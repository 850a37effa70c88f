"""The subband method: a filter bank, a quantizer that meets an error budget, and a coder."""
