"""The number of factors."""
