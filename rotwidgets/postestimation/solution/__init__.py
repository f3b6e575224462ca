"""Blocks of estimates with their standard errors and intervals, before and after rotation."""
