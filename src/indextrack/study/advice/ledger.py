"""An owner's ledger, rebuilt from a broker's lots, the recent trades, and the year's gains and losses."""

from datetime import date, timedelta
from itertools import compress

import numpy as np
import pandas as pd

from indextrack.config.study import ByTerm, Settings
from indextrack.data.lists.constituents import Rows
from indextrack.data.reading import tickers
from indextrack.errors import UserError
from indextrack.market.funds import index_funds
from indextrack.market.market import Market
from indextrack.messages import listed
from indextrack.tax.ledger import Ledger
from indextrack.tax.lots import Lot
from indextrack.tax.wash_sales import WINDOW

_SHORT_TERM, _LONG_TERM = WINDOW + timedelta(1), timedelta(400)  # the ages that stand in for a missing date
_LISTED = 20
_ROUNDED = 1e-4  # shares: brokers state four decimals


class OpeningLedger:
    """The `ledger` on the market's last `day`, and `warnings` of what had to be assumed.

    What is not known is taken in the way that costs more tax, or that rules out more trades. `may_hide_a_loss` has the
    stocks with a recent sale at a gain that may have taken several lots.
    """

    def __init__(
        self, settings: Settings, market: Market, lots: pd.DataFrame, history: Rows | None, for_a_backtest: bool
    ) -> None:
        """`lots` are as `Valued.lots` has them."""
        self._for_a_backtest = for_a_backtest
        self.may_hide_a_loss: list[str] = []
        self._settings, self._market, self._tax = settings, market, settings.tax
        self.day: date = market.dates[-1].item()
        funds_differ = self._tax.needs_lots and self._tax.netting != "by_term" and not for_a_backtest
        self.ledger = Ledger(settings.tax, list(compress(market.assets, index_funds(market) & funds_differ)))
        self.warnings: list[str] = [*history.warnings] if history else []
        if len(lots):
            self._hold(lots)
        trades = history.table if history and len(history.table) else None
        self._check_the_day(trades)
        if self._tax.buy_back == "wash_sale" and history is None:
            self.warnings.append(
                "Without `history`, the trades of the last 30 days are not known, so these orders may wash a loss. "
                "Give those of all your accounts and your spouse's; a file with only its header says there were none."
            )
        elif self._tax.buy_back == "wash_sale" and trades is not None:
            self._recall(trades[trades["date"] >= pd.Timestamp(self.day - WINDOW)].sort_values("date", kind="stable"))
        self._net(trades)

    def _check_the_day(self, trades: pd.DataFrame | None) -> None:
        latest = self.day if trades is None else max(trades["date"].max().date(), self.day)
        if self._for_a_backtest and latest > self.day:
            raise UserError(
                f"{self._settings.history} has trades up to {latest}, after {self.day}, the first test day, which "
                "could not have known them. Take those out, or set history=null."
            )
        next_weekday = self.day + timedelta(3 if self.day.weekday() == 4 else 1)
        next_year = max(latest, next_weekday).year > self.day.year
        if next_year and not self._for_a_backtest and not self._tax.is_paid_at_the_trade:
            self.warnings.append(
                f"The tax, `gains` and any budget are those of {self.day.year}, when the prices end. If you trade in "
                "the new year they do not hold; run this again with its prices, its gains and the carried losses."
            )

    def _hold(self, lots: pd.DataFrame) -> None:
        values = lots["shares"] * self._market.prices[-1, lots["column"]]
        costs = lots["total_cost"].fillna(values) if self._tax.is_levied else values
        # In a backtest, a short-term gain would tax only the sale for the index fund, and so flatter the stocks.
        ages = np.where(
            (costs < values) & (not self._for_a_backtest), np.timedelta64(_SHORT_TERM), np.timedelta64(_LONG_TERM)
        )
        acquired = lots["acquired"].fillna(lots["held_since"]).fillna(pd.Series(np.datetime64(self.day) - ages))
        rows = lots.assign(total_cost=costs, acquired=acquired, held_since=lots["held_since"].fillna(acquired))
        rows["is_dated"] = lots["acquired"].notna() | lots["held_since"].notna()
        for row in rows.sort_values("acquired", kind="stable").itertuples():
            dates = row.acquired.date(), row.held_since.date()
            self.ledger.hold(row.asset, Lot(row.shares, row.total_cost / row.shares, *dates, 0, is_dated=row.is_dated))
        undated = rows.loc[~rows["is_dated"], "asset"].unique().tolist()
        if undated and self._tax.needs_lots and self._tax.is_levied:
            terms = "They count" if self._for_a_backtest else "A gain counts as short-term, and a loss"
            terms = f" {terms} as long-term." * (self._tax.netting == "by_term")
            self.warnings.append(
                f"{self._settings.holdings} has no dates of purchase for {listed(undated, _LISTED)}, so their tax is "
                f"only an estimate, and a planned loss may be a gain.{terms} Export the lots, or add a column acquired."
            )
        converted = lots.loc[lots["rate"] != 1, "asset"].unique().tolist()
        if converted and self._tax.needs_lots and self._tax.is_levied:
            self.warnings.append(
                f"The costs of {listed(converted, _LISTED)} were converted at today's rates. The tax office takes "
                "those of the days of purchase, so their gains, tax and wash sales may be quite different."
            )

    def _recall(self, trades: pd.DataFrame) -> None:
        """Tell the ledger of the recent losses, and of the recent purchases that are not among its lots."""
        place, columns = self._settings.history, tickers.places(trades["asset"].tolist(), self._market.assets)
        if unknown := trades.loc[columns < 0, "asset"].unique().tolist():
            self.warnings.append(
                f"{place} has recent trades in {listed(unknown, _LISTED)}, which the data lacks. If one of our stocks "
                "is meant, spell it so, or its loss may be washed."
            )
        trades = trades[columns >= 0].assign(asset=[self._market.assets[column] for column in columns[columns >= 0]])
        sales = trades[trades["shares"] < 0]
        for sale in sales.itertuples():
            if not (loss := sale.total_cost + sale.shares * sale.price) <= 0:
                shares = -sale.shares * self._splits_since(sale.date, sale.asset)
                self.ledger.recall_loss(sale.date.date(), sale.asset, shares, np.nan_to_num(loss))
        at_a_gain = sales["total_cost"] + sales["shares"] * sales["price"] <= 0
        self.may_hide_a_loss = sales.loc[at_a_gain & sales["acquired"].isna(), "asset"].unique().tolist()
        if unknown := sales.loc[sales["total_cost"].isna(), "asset"].unique().tolist():
            self.warnings.append(
                f"{place} has no total_cost for the sales of {listed(unknown, _LISTED)}, which may have been at a "
                "loss; they are not bought back."
            )
        self._recall_purchases(trades)

    def _recall_purchases(self, trades: pd.DataFrame) -> None:
        elsewhere, not_split = [], []
        for (day, asset), shares in trades[trades["shares"] > 0].groupby(["date", "asset"])["shares"].sum().items():
            here = sum(lot.shares for lot in self.ledger.positions[asset].lots if lot.acquired == day.date())
            sold = trades[(trades["asset"] == asset) & (trades["acquired"] == day) & (trades["shares"] < 0)]
            split = self._splits_since(day, asset)
            left = shares * split
            left += sum(sale.shares * self._splits_since(sale.date, asset) for sale in sold.itertuples())
            not_split += [asset] * (split != 1 and abs(here - shares) < _ROUNDED and abs(here - left) > _ROUNDED)
            rest_was_paid_out = split != 1 and 0 < here == np.floor(left)
            if left > here + max(_ROUNDED, 1e-6 * shares) and not rest_was_paid_out:
                self.ledger.recall_purchase_elsewhere(day.date(), asset, left - here)
                elsewhere += [asset] * bool(self.ledger.positions[asset].lots)
        if elsewhere:
            self.warnings.append(
                f"Recent purchases of {listed(list(dict.fromkeys(elsewhere)), _LISTED)} in {self._settings.history} "
                "are not among the lots, and count as another account's. Selling those stocks at a loss would wash it."
            )
        if not_split:
            self.warnings.append(
                f"{self._settings.holdings} seems to count the shares of {listed(sorted(set(not_split)), _LISTED)} "
                f"from before a split, as {self._settings.history} does. If so these orders are wrong; export it again."
            )

    def _splits_since(self, day: pd.Timestamp, asset: str) -> float:
        """The shares that one of this day has become."""
        actions = self._market.entitlements or self._market.actions
        if actions is None:
            return 1.0
        since = (actions.days > np.datetime64(day.date())) & (actions.columns == self._market.assets.index(asset))
        return float(actions.splits[since].prod())

    def _net(self, trades: pd.DataFrame | None) -> None:
        """Book the carried losses, and this year's gains."""
        netting, gains = self.ledger.netting, self._settings.gains
        losses = self._by_term("losses", self._settings.losses, "long")
        netting.bring_forward(self.day, losses.short, losses.long)
        if self._tax.is_paid_at_the_trade:
            return
        year = self._gains_in(trades) if gains is None else self._by_term("gains", gains, "short")
        netting.realise(self.day, year.short, is_long=False)
        netting.realise(self.day, year.long, is_long=True)

    def _by_term(self, name: str, given: float | ByTerm, term: str) -> ByTerm:
        if isinstance(given, ByTerm):
            return given
        if given and self._tax.netting == "by_term":
            self.warnings.append(
                f"{name}={given:.12g} counts as {term}-term; give the terms as in '{name}={{short:100,long:200}}'."
            )
        return ByTerm(**{term: given})

    def _gains_in(self, trades: pd.DataFrame | None) -> ByTerm:
        """The gains of this year's sales in the history. Those of one without a date of purchase are short-term."""
        gains = {"short": 0.0, "long": 0.0}
        if trades is not None and self._market.quoted_in is None:  # in several currencies they could not be added
            sales = trades[(trades["date"].dt.year == self.day.year) & trades["total_cost"].notna()]
            for sale in sales.itertuples():
                since = (sale.date if pd.isna(sale.acquired) else sale.acquired).date()
                is_long = Lot(1, 0, since, since, 0).is_long(sale.date.date())
                gains["long" if is_long else "short"] -= sale.shares * sale.price + sale.total_cost
        if self._settings.holdings is not None and self._tax.is_levied:
            known = "nothing"
            if any(gains.values()):
                known = f"only the sales in {self._settings.history}: {gains['short']:,.2f} short-term, and "
                known += f"{gains['long']:,.2f} long-term by their column acquired"
            self.warnings.append(
                f"Without `gains`, this account counts as having realised {known}, so far this year. The tax depends "
                "on that; take it from your broker, as in 'gains={short:0,long:0}'."
            )
        return ByTerm(**gains)
