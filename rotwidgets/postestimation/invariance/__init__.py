"""One factor model for all groups or occasions, with some of its parameters held equal."""
