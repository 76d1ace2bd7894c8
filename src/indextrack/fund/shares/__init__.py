"""The engine of shares: whole or fractional shares, cash, dividends and a ledger of lots."""
