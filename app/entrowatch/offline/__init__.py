"""What the service would find in a file, with no server and nothing stored."""
