"""Peaks from a trace."""
