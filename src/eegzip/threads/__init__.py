"""How many threads to start, and what they share."""
