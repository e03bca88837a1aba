"""What the runs of methods on the same instances show."""
