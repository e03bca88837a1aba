"""Methods on the same instances: running them, and what the runs show."""
