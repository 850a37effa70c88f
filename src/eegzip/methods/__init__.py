"""A block of samples to bytes and back. A method is one module and one row in `table`."""
