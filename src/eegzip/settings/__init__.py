"""The table of settings, and the rules for their values."""
