"""Post-estimation: the records behind the public result classes."""
