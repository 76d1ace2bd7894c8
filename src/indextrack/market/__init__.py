"""What happened: prices, their sources, test windows and resampling."""
