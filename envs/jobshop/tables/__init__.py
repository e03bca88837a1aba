"""Reading a job shop from a user's files."""
