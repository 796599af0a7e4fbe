"""Reports: one document, which each format writes in its own way."""
