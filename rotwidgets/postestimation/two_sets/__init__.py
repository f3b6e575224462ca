"""What follows a fit of two sets of variables: tests, and the partition of the variance."""
