"""A tree of archives, shown as the files that they hold. FUSE itself is in `integrations`."""
