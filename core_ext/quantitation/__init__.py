"""From peaks to names and amounts."""
