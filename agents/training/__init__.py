"""Training a policy with PPO on Stable-Baselines3."""
