"""The parts of check_platforms.py."""
