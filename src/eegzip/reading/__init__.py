"""Reads samples, annotations and bytes out of an archive, without unpacking it."""
