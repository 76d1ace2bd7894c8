"""What all learners share: episodes, training in rounds, and stable-baselines3's PPO with its environments."""
