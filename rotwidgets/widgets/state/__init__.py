"""What is being analysed and what is on show, apart from any control."""
