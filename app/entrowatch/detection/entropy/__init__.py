"""The normalized entropy of a sliding window, kept up to date point by point."""
