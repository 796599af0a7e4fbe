"""Running sequences on the box."""
