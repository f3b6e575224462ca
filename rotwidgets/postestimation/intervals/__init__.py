"""Inference that builds on one result's confidence intervals and covariances."""
