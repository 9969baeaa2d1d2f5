"""Stage 5, what incidents hear of a series. It has no model of its own."""
