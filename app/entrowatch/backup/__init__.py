"""A whole store to a file, and back."""
