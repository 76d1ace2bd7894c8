"""The agent's weights as the target of `adaptive`'s trade, which brings the limits, the costs and the tax."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from indextrack.archive import State
from indextrack.market.market import Market
from indextrack.methods.adaptive.forecast import Forecast
from indextrack.methods.adaptive.policy import AdaptivePolicy
from indextrack.methods.agent.panel import Sight
from indextrack.methods.agent.paper import Act, PaperPortfolio
from indextrack.methods.convex import published
from indextrack.methods.convex.estimate import Stocks

_SIZES = "data.caps or data.volume"


class AgentForecaster:
    """Makes a day's `Forecast` whose target is the agent's weights, with the share `blend` of `adaptive`'s.

    The risk is `adaptive`'s. So is the error that it expects of that target, which is thus large if the agent is poor.
    As far as published weights fail `adaptive`'s check, the agent's weights are those that it finds without them.
    """

    def __init__(self, act: Act, sight: Sight, adaptive: Callable[[Market], Forecast], blend: float) -> None:
        self._sight, self._adaptive, self._blend = sight, adaptive, blend
        self._with_published = PaperPortfolio(act, sight)
        self._without = PaperPortfolio(act, replace(sight, published=False))

    def __call__(self, past: Market) -> Forecast:
        stocks, other = Stocks.of(past), self._adaptive(past)
        trust = other.trust if self._sight.published else None
        shares = (trust or 0, self._with_published), (1 - (trust or 0), self._without)
        own = np.sum([share * paper(past, stocks.columns) for share, paper in shares if share], axis=0)
        if trust is not None and trust < 1:
            own = published.with_joiners(past, own)
        target = (1 - self._blend) * own + self._blend * other.target
        notes = [*([other.note] if self._sight.published or self._blend else []), *self._about_the_data(past)]
        forecast = Forecast(target, other.risk, other.error_of(target), trust, "; ".join(filter(None, notes)))
        return forecast.with_funds_of(past, stocks)

    def _about_the_data(self, past: Market) -> list[str]:
        trained, today = self._sight, Sight.of(past)
        cases = {
            f"was trained with {_SIZES}, and may track badly without": trained.sizes and not today.sizes,
            f"was trained without {_SIZES}, so its agent does not read them": today.sizes and not trained.sizes,
            "was trained without data.weights, so its agent does not read them": today.published > trained.published,
        }
        return [note for note, applies in cases.items() if applies]


@dataclass
class AgentPolicy(AdaptivePolicy):
    """An `AdaptivePolicy` whose forecast is the agent's.

    Attributes:
        learned: What training gave, to be stored.
        responses: For each feature, how much the action rises with it.
    """

    learned: State = field(default_factory=dict)
    curves: Mapping[str, Sequence[float]] = field(default_factory=dict)
    responses: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def state(self) -> State:
        return self.learned
