"""Which columns can be analysed, and which look like items."""
