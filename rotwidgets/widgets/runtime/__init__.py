"""What all widgets stand on: work in the background, charts, HTML and still pictures."""
