"""A block to a frame's payload and back."""
