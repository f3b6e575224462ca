"""The files that the explorer writes."""
