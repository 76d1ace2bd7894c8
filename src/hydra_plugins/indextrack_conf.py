"""Hydra finds plugins in this namespace. As one, the overlay also holds where DVC composes: in `dvc exp run`."""

from indextrack.config.overlay import ProjectSource, UseProjectSource

__all__ = ["ProjectSource", "UseProjectSource"]
