"""What an agent sees of the store, a module for each env version."""
