"""What the text of a cell means: a number with its unit, or a time."""
