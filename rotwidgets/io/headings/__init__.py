"""Finding the columns' names."""
