"""Stage 3, where a change began and what kind it is."""
