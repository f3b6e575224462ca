"""Sums of items: their reliability, and the hierarchy of the factors behind them."""
