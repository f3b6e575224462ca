"""What rests on the intervals and the covariances of one result."""
