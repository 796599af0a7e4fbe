"""From stamped readings to stored runs."""
