"""From answers to numbers: words, scales and codes for missing values."""
