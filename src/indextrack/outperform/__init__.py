"""Beating a benchmark over years (van Staden, Forsyth and Li): closed forms, a network control, and scenarios."""
