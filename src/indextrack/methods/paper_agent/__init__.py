"""`ppo_paper`: the agent of Peng, Gong and He, and Vay's variants of it."""
