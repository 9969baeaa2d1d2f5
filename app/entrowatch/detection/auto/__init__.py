"""The default method: what is expected, how surprising is the rest, where did it begin."""
