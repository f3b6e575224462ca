"""The controls of the data, the model and the rotations."""
