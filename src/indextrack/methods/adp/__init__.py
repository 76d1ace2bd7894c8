"""Approximate dynamic programming, with quadratic value functions and a lower bound."""
