"""The common factor model."""
