"""The store's input table and position matrix."""
