"""System suitability: peak performance, noise, limits and statistics."""
