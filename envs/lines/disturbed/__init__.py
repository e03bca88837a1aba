"""The lines on a disturbed day, and when a plan is made anew."""
