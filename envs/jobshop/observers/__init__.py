"""What an agent sees of the job shop, a module for each env version."""
