"""The sampler: a process of its own for all that cannot wait, and the box's link to it."""
