"""Encodes a block as a frame's payload, and decodes it again."""
