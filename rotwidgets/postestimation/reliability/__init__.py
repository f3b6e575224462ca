"""The reliability of sum scores, and hierarchical factor models."""
