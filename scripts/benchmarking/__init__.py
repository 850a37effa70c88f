"""The parts of the measuring scripts."""
