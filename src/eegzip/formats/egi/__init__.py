"""EGI's two formats: simple binary files, and MFF folders."""
