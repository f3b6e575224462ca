"""Correlation and covariance matrices as they are printed."""
