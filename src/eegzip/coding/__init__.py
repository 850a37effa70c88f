"""Numbers to bits and back. These modules know arrays and bytes, never files."""
