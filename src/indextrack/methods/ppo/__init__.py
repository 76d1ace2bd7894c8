"""PPO on stable-baselines3."""
