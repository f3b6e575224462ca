"""What is being analysed and what is on show, independent of any control."""
