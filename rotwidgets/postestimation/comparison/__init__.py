"""Two rotations of one fit, or many."""
