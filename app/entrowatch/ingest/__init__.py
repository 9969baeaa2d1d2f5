"""From a batch to committed points: queue, admit, measure, commit."""
