"""Sequences as pure functions: their checks, their plan, their progress and their rules."""
