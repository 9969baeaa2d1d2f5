"""Stage 4, whether a change matters: to this series, and to the user."""
