"""The published optimisers, one to a file."""
