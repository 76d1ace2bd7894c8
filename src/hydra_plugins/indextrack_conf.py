"""Hydra finds plugins in this namespace. As one, the overlay also holds where DVC composes: in `dvc exp run`."""

from indextrack.config.overlay import ProjectSource, ShippedSource, UseProjectSource

__all__ = ["ProjectSource", "ShippedSource", "UseProjectSource"]
