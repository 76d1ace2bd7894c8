"""`ppo` and `direct` in a config: one set of keys, of which `anchor` chooses between steering and tilting."""

from dataclasses import fields
from typing import Any, ClassVar, Literal

from indextrack.fund.limits import EVERY_LIMIT
from indextrack.settings import settings


@settings
class _Anchor:
    """The one setting that is checked before the class is known."""

    anchor: Literal["adaptive", "rolling", "equal"]


class _ByAnchor:
    """A factory: it builds a steering learner if `anchor` is `adaptive`, and otherwise a tilting one.

    It drops the settings that only the other kind reads.
    """

    meets: ClassVar[tuple[str, ...]] = EVERY_LIMIT
    trains_a_network: ClassVar[bool] = True

    def __new__(cls, **keys: Any) -> Any:
        steering, tilting = cls.learners()
        steers = _Anchor(anchor=keys.get("anchor", "")).anchor == "adaptive"
        chosen, other = (steering, tilting) if steers else (tilting, steering)
        unread = {field.name for field in fields(other)} - {field.name for field in fields(chosen)}
        return chosen(**{name: value for name, value in keys.items() if name not in unread})

    @staticmethod
    def learners() -> tuple[Any, Any]:
        """The classes that steer and that tilt. They are imported late, since torch is slow to load."""
        raise NotImplementedError


class CompactPPO(_ByAnchor):
    """`ppo`: makes a `SteeringPPO` from the anchor `adaptive`, and a `TiltingPPO` from the others."""

    @staticmethod
    def learners() -> tuple[Any, Any]:
        from indextrack.methods.anchored.steering.ppo import SteeringPPO
        from indextrack.methods.anchored.tilting.ppo import TiltingPPO

        return SteeringPPO, TiltingPPO


class Direct(_ByAnchor):
    """`direct`: makes a `SteeringDirect` from the anchor `adaptive`, and a `TiltingDirect` from the others."""

    @staticmethod
    def learners() -> tuple[Any, Any]:
        from indextrack.methods.anchored.steering.direct import SteeringDirect
        from indextrack.methods.anchored.tilting.direct import TiltingDirect

        return SteeringDirect, TiltingDirect
