"""What the box does for desks and brokers. None of it can hold up acquisition."""
