"""Where the samples lie in a recording's files, and how those files are cut into blocks."""
