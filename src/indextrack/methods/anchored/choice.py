"""`ppo` and `direct` in a config: one set of keys, of which `anchor` chooses between steering and tilting."""

from dataclasses import fields
from typing import Any, ClassVar, Literal

from indextrack.fund.limits import EVERY_LIMIT
from indextrack.settings import settings

_ANCHORED = {
    *("anchor", "anchored_by", "every", "episodes", "train_days", "validation_days", "margin", "hidden", "adaptive"),
    *("steering", "rolling", "estimators", "stride", "patience", "tilt", "rounds", "learning_rate", "updates"),
    *("dial_noise", "tilt_noise"),
}
"""The keys of the anchored learners of `ppo`. Their classes know them too, but asking would load torch."""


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
        unread.add("anchored_by")
        return chosen(**{name: value for name, value in keys.items() if name not in unread})

    @staticmethod
    def learners() -> tuple[Any, Any]:
        """The classes that steer and that tilt. They are imported late, since torch is slow to load."""
        raise NotImplementedError


class CompactPPO(_ByAnchor):
    """`ppo`: makes a `PPOAgent`; from the anchor `adaptive` a `SteeringPPO`, and from the others a `TiltingPPO`."""

    def __new__(cls, **keys: Any) -> Any:
        from indextrack.methods.agent.method import PPOAgent

        own = {field.name for field in fields(PPOAgent)}
        if keys.get("anchor") is None:
            return PPOAgent(**{name: value for name, value in keys.items() if name not in _ANCHORED - own})
        return super().__new__(cls, **{name: value for name, value in keys.items() if name not in own - _ANCHORED})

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
