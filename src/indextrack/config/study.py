"""A study's settings, checked."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from indextrack.arrays import Floats
from indextrack.config import anchored
from indextrack.config.build import build, build_target, locate
from indextrack.config.compose import conf_dir
from indextrack.config.defaults import Config, designs, shipped_file, with_inherited
from indextrack.data.flows import read_flows
from indextrack.data.sources.source import Location, Source
from indextrack.errors import UserError
from indextrack.fund.costs import Costs
from indextrack.fund.limits import Limits
from indextrack.fund.mandate import Fund, Mandate, Objective
from indextrack.market import spelling
from indextrack.market.bootstrap import Resample
from indextrack.market.market import Market
from indextrack.market.windows import Windows
from indextrack.messages import warn
from indextrack.methods.method import Method
from indextrack.settings import Count, NonNegative, Whole, settings
from indextrack.tax.rules import Tax

MANDATE_KEYS = ("objective", "costs", "tax", "fund", "limits")
ACCOUNT_KEYS = ("holdings", "cash", "losses", "gains", "history", "keep")
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9_]+$")]  # it becomes a folder and a DVC stage


@settings
class MlflowSettings:
    """Whether a study is logged to MLflow, and to which store and experiment."""

    enabled: bool
    uri: str | None
    experiment: Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]


@settings
class Confidence:
    """The level of the confidence intervals, and the number of bootstrap resamples behind them."""

    confidence: Annotated[float, Field(ge=0.5, le=0.999)]
    resamples: Annotated[int, Field(ge=100)]


@settings
class ByTerm:
    """An amount of money, by whether it is short-term or long-term."""

    short: float = 0.0
    long: float = 0.0


@settings
class Settings:
    """The top level of conf/config.yaml."""

    data: dict[str, Any]
    method: dict[str, Any]
    methods: Annotated[tuple[Name, ...], Field(min_length=1)]
    windows: Windows
    objective: Objective
    costs: Costs
    tax: Tax
    fund: Fund
    limits: Limits
    resample: Resample
    significance: Confidence
    holdings: Location | None
    cash: float
    losses: NonNegative | ByTerm
    gains: float | ByTerm | None
    history: Location | None
    keep: tuple[Location, ...]
    buy_only: bool
    tax_budget: NonNegative | None
    lot: Count | dict[Location, Count]
    policy: Location | None
    scenario: dict[str, Any]
    control: dict[str, Any]
    seed: Whole
    seeds: Count | Annotated[tuple[Whole, ...], Field(min_length=1)]
    out: Location
    workers: Count | None
    scheduler: Annotated[str, Field(min_length=1)] | None
    mlflow: MlflowSettings

    def __post_init__(self) -> None:
        if isinstance(self.losses, ByTerm) and min(self.losses.short, self.losses.long) < 0:
            raise UserError("`losses` are given without a minus sign; this year's gains and losses go in `gains`.")


class Study:
    """A composed config, checked, with the source, the mandate and the methods that it names.

    Methods are built only when asked for, so that a stage imports no library that it does not use.
    """

    def __init__(self, config: Config) -> None:
        if isinstance(config.get("methods"), str):
            config = config | {"methods": [config["methods"]]}
        if isinstance(config.get("keep"), str):
            config = config | {"keep": [config["keep"]]}
        chosen = build(Settings, config, "")
        self.config = config
        self.settings = chosen
        self.methods = tuple(dict.fromkeys(chosen.methods))
        self.windows = chosen.windows
        self.out = Path(chosen.out).expanduser().absolute()
        self.mandate = Mandate(chosen.objective, chosen.costs, chosen.tax, chosen.fund, chosen.limits)
        self.refuse_unknown(self.methods)

    @cached_property
    def source(self) -> Source:
        return build_target(self.config["data"], "data")

    def flows(self, market: Market) -> tuple[Floats, list[str]]:
        """The subscriptions of each of the market's days, and warnings about their file."""
        if self.mandate.fund.flows is None:
            return np.zeros(len(market)), []
        path = Path(self.mandate.fund.flows).expanduser()
        return read_flows(path, self.source.reading("flows"), market.dates, market.currency)

    def lots(self, market: Market) -> Floats:
        """The shares in a lot of each of the market's assets."""
        lot = self.settings.lot
        sizes = lot if isinstance(lot, dict) else {"default": lot}
        if unknown := sorted(set(sizes) - {*market.assets, "default"}):
            raise spelling.unknown("lot", unknown, market.assets)
        return np.array([sizes.get(asset, sizes.get("default", 1)) for asset in market.assets], float)

    @property
    def terms(self) -> Config:
        """The settings of the mandate, with `lot` and those of the account where a backtest reads them."""
        more = ["lot"] * self.mandate.fund.whole_shares + [*ACCOUNT_KEYS] * self.starts_from_holdings
        return {key: self.config[key] for key in (*MANDATE_KEYS, *more)}

    @property
    def starts_from_holdings(self) -> bool:
        """Whether a backtest starts from the account that `orders` reads. The kernel always starts in cash."""
        return self.settings.holdings is not None and self.mandate.counts_shares

    def refuse_unknown(self, methods: tuple[str, ...]) -> None:
        if unknown := [name for name in methods if name not in self.settings.method]:
            raise UserError(f"methods: {unknown[0]} is not a method; choose from {', '.join(self.settings.method)}.")

    def method(self, name: str) -> Method:
        method = build_target(self.config["method"][name], f"method.{name}")
        if not isinstance(method, Method):
            raise UserError(f"method.{name}._target_ must name a class with fit(history, mandate, rng).")
        return method

    def seeds(self, name: str) -> tuple[int, ...]:
        """A method that declares itself `deterministic` runs once."""
        first, wanted = self.settings.seed, self.settings.seeds
        seeds = tuple(range(first, first + wanted)) if isinstance(wanted, int) else tuple(dict.fromkeys(wanted))
        if len(seeds) > 1 and getattr(self.method(name), "deterministic", False):
            return seeds[:1]
        return seeds

    def check(self) -> None:
        """Refuse, or warn of, everything that can be checked without the data."""
        self.source  # noqa: B018
        if not self.mandate.counts_shares:
            usual = shipped_file("tax/none")
            for name in ("fees_in_gain", "on_dividends", "fund_exempt", "fund_prepaid"):
                if self.config["tax"][name] != usual[name]:
                    warn(f"tax.{name} is read only by the engine of shares; fund.dividends=cash selects that.")
        defaults, of_ppo = designs(conf_dir()), with_inherited("method/ppo")
        for name in self.methods:
            meets = getattr(self.method(name), "meets", ())
            if unmet := [limit for limit in self.mandate.limits.in_force if limit not in meets]:
                raise UserError(f"{name} cannot meet limits.{unmet[0]}; {self._able_methods()}")
            if self.mandate.tax.gains_budget is not None and not self.trades_as_adaptive(name):
                raise UserError(f"{name} cannot keep to tax.gains_budget; use 'methods=[adaptive]', or remove it.")
            if self.settings.scheduler and getattr(self.method(name), "keep_checkpoint", False):
                warn(
                    f"method.{name}.keep_checkpoint: on a cluster a checkpoint stays with its worker, and is lost when "
                    "that ends. To extend a training later, run it without `scheduler`."
                )
            for remark in anchored.remarks(self.config["method"][name], f"method.{name}", defaults, of_ppo):
                warn(remark)

    def trades_as_adaptive(self, name: str) -> bool:
        """Whether the method is `adaptive`, or an agent that makes its trade."""
        from indextrack.methods.adaptive.method import Adaptive
        from indextrack.methods.agent.method import Agent

        return isinstance(self.method(name), Adaptive | Agent)

    def _able_methods(self) -> str:
        classes = {name: locate(node["_target_"], f"method.{name}") for name, node in self.settings.method.items()}
        wanted = set(self.mandate.limits.in_force)
        able = [name for name, cls in classes.items() if wanted <= set(getattr(cls, "meets", ()))]
        return f"these can meet all your limits: 'methods=[{','.join(able)}]'"
