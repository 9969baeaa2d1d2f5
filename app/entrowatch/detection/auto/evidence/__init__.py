"""Stage 2, how surprising the rest is: in size, in rank, and in the means of blocks."""
