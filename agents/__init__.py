"""Learned dispatchers: the policy network, PPO training, policy files and decoding."""
