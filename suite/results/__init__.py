"""A checked schedule and its files."""
