"""What happens to series that get no points: they are reported silent, and they expire."""
