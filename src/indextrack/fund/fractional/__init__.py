"""The engine of fractional shares: it counts in money, taxes average cost, and steps many funds at once."""
