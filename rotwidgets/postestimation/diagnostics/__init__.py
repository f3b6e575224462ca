"""The checks of a fit and of a solution."""
