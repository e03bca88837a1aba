"""What every plant runs on: the kernel's hooks, the simulator, the envs and the events."""
