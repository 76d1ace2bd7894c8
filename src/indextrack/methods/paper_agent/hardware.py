"""Where one fit runs: on which device, and with how many threads."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from indextrack.errors import UserError


def require_device(name: str) -> None:
    """Raise UserError unless torch can compute on this device. stable-baselines3 would take the CPU in silence."""
    try:
        torch.ones(1, device=name).add(1).item()
    except Exception as error:  # noqa: BLE001 - torch has another type of error for each kind of missing device
        reason = str(error).strip().splitlines()[0][:160].rstrip(".")
        raise UserError(
            f"device={name} cannot be used here ({reason}). Choose cpu, or one that torch has, such as cuda."
        ) from None


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Inside, torch computes on this many threads."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)
