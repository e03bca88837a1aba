"""Solving, checking and replanning one instance."""
