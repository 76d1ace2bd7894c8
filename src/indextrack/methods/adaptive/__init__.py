"""`adaptive`: the parts of convex/, put together and tuned on each window's own past."""
