"""One recording: compress, restore, live, salvage."""
