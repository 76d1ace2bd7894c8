"""Learning on top of an anchor: a network tilts the weights of `rolling` or `equal`."""
