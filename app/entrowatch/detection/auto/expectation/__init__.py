"""Stage 1, what is expected: cycles, a trend, a level, and the noise around them."""
