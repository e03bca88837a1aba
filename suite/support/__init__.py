"""The terminal, progress and version stamps."""
