"""Series that do one job, and what is remembered of them; see docs/families.md."""
