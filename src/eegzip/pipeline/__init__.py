"""Streams of blocks to streams of frames and back, on threads. It never sees a path."""
