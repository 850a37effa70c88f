"""The public functions that write: on files, on arrays, and live."""
