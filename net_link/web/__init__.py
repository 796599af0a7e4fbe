"""What the two web servers have in common."""
