"""The job shop played online: jobs keep arriving, and each is unknown until its release."""
