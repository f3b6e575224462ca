"""Comparisons of two or more rotations of one fit."""
