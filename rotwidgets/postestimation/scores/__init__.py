"""Factor scores."""
