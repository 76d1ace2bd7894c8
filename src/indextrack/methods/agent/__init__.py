"""The stock-by-stock agent: each stock is an environment with a reward of its own, and one network serves them all."""
