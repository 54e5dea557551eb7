"""Text files and CSV tables, as people really save them."""
