"""Prices as traded beside `data.actions`: the actions placed on the prices, checked, and made into returns."""
