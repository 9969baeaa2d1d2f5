"""The `entrowatch` command."""
