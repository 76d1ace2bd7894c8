"""Quadratic tracking problems and their solvers."""
