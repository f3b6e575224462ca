"""Fits of several groups or occasions, and the joint covariance of their estimates."""
