"""Learning through the optimiser: a network sets the inputs of `adaptive`, which then chooses the trade."""
