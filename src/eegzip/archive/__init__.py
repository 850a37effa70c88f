"""Whole files and folders: compress, restore, verify, salvage, read."""
