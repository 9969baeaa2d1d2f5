"""Generated metrics with known changes, for a first look."""
