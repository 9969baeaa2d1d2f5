"""Stage 2, how surprising the rest is: in size, in rank, and over hours."""
