"""Goodness of fit: the test of a factor model, and its RMSEA, CFI and TLI."""
