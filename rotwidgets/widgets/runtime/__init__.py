"""The widgets' infrastructure: background work, charts, HTML and still pictures."""
