"""What tax a sale costs: lots, wash sales and netting. This package knows no market and no weights."""
