"""A small generated fleet with a deploy that goes wrong, for a first look."""
