"""Samples to prediction errors and back. These modules know arrays, never files."""
