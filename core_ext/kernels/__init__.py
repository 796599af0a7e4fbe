"""Compiled loops. Arguments are checked by the Python that calls them."""
