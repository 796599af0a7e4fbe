"""The software's version, which every result records."""

VERSION = "0.4.0"
