"""The agent's weights as the target of `adaptive`'s trade, which brings the limits, the costs and the tax."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field

from indextrack.archive import State
from indextrack.market.market import Market
from indextrack.methods.adaptive.forecast import Forecast
from indextrack.methods.adaptive.policy import AdaptivePolicy
from indextrack.methods.agent.panel import Sight
from indextrack.methods.agent.paper import PaperPortfolio
from indextrack.methods.convex.estimate import Stocks

_SUSPECT = "found data.weights stale or wrong, since returns alone tracked better"
_OPTIONAL_DATA = {"sizes": "data.caps or data.volume", "published": "data.weights"}


@dataclass(frozen=True)
class AgentForecaster:
    """Makes a day's `Forecast` whose target is the agent's weights, with the share `blend` of `adaptive`'s.

    The risk is `adaptive`'s. So is the error that it expects of that target, which is thus large if the agent is poor.
    """

    paper: PaperPortfolio
    adaptive: Callable[[Market], Forecast]
    blend: float

    def __call__(self, past: Market) -> Forecast:
        stocks, other = Stocks.of(past), self.adaptive(past)
        target = (1 - self.blend) * self.paper(past, stocks.columns) + self.blend * other.target
        notes = [_SUSPECT] if other.note else []
        trained, today = asdict(self.paper.sight), asdict(Sight.of(past))
        for kind, keys in _OPTIONAL_DATA.items():
            if trained[kind] and not today[kind]:
                notes.append(f"was trained with {keys}, and may track badly without")
            elif today[kind] and not trained[kind]:
                notes.append(f"was trained without {keys}, so its agent does not read that")
        forecast = Forecast(target, other.risk, other.error_of(target), note="; ".join(notes))
        return forecast.with_funds_of(past, stocks)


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
