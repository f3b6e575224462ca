"""What follows from a fit: the records behind the public results."""
