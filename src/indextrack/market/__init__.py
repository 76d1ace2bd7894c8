"""What happened: the Market, its windows and universes, and ways to resample or simulate it."""
