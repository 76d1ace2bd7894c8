"""What trading does: costs, the rebalancing kernel, the simulator and its metrics."""
