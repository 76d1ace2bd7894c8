"""How weights are chosen."""
