"""The views. One that has a `_tab` is in the explorer."""
