"""`peakbox`: the program on the board beside the instrument."""
