"""What an agent sees of the lines, a module for each env version."""
