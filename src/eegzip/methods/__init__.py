"""A group of integers to bytes and back. `table` lists the methods."""
