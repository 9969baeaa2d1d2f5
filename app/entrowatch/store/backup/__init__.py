"""A whole store as a run of pieces that any kind of Redis can give and take."""
