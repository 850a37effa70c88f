"""The lossy methods, each of which keeps its error within a bound."""
