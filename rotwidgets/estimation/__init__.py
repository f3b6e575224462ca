"""From a specification and a sample to a fit, its standard errors and its statistics."""
