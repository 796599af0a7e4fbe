"""Bringing the runs of boxes into the archive."""
