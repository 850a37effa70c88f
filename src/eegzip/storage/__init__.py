"""Everything that touches the disk: sources, names, locks, publishing and deleting.

To publish a file is to give a finished output its final name. Nothing outside this package
overwrites or deletes a file. `replacing` decides when that is allowed, and `operation` does it.
"""
