"""Turns streams of blocks into streams of frames and back, on threads. It handles no paths."""
