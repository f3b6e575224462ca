"""Fits of several groups or occasions, and how their estimates vary together."""
