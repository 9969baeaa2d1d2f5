"""What the operator sets: settings, rules, selectors and sinks."""
