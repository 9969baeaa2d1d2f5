"""Who may ask what: tokens, and without them the checks on other websites."""
