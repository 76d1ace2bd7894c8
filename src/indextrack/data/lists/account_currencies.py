"""Bringing an account, and if need be the prices beside it, to one currency at today's rates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from indextrack.data import conversion
from indextrack.data.conversion import Exchange
from indextrack.data.lists.holdings import Holdings
from indextrack.data.rates import WHICH_WAY
from indextrack.data.reading import currencies, vocabulary
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.messages import listed

APART = 0.05
"""A few days' move, and far less than a split, most currencies or another stock would make."""
_SAME_DAY, _NEAR_A_HUNDREDFOLD, _FAR_FROM_PAR = 0.002, 0.3, 0.25  # in logarithms
_LISTED = 20


def in_one_currency(
    holdings: Holdings, rows: pd.DataFrame, market: Market, exchange: Exchange, taxed: bool
) -> tuple[Market, pd.Series, list[str]]:
    """The market in the account's currency, the rate from each row's money to that, and warnings.

    `rows` are the positions, each with its `column` of the market.
    """
    place, stated = holdings.place, sorted(set(rows["currency"]) - {""})
    if not stated or (len(stated) == 1 and not currencies.is_code(stated[0])):
        return market, *_rates_of_unstated(place, rows, market, taxed)
    if len(stated) > 1 and (rows["currency"] == "").any():
        line, asset = rows.loc[rows["currency"] == "", ["line", "asset"]].iloc[0]
        raise UserError(f"{place}, line {line}: {asset} has no currency, among {listed(stated)}; fill it in.")
    rows = rows.assign(currency=rows["currency"].replace("", stated[0]))
    base = holdings.rates.base if currencies.is_code(holdings.rates.base) else ""
    seen = [] if market.currency else _units_of_our_prices(holdings, rows, market, exchange)
    ours = set(map(currencies.major, seen))
    currency = market.currency or exchange.currency or (min(ours) if len(ours) == 1 else "")
    currency = currency or base or conversion.commonest(rows["currency"])

    rates, warnings = _rates_to(currency, {*stated, *ours}, holdings, market, exchange)
    if lacking := sorted(each for each, rate in rates.items() if np.isnan(rate)):
        by_currency = conversion.groups(dict(zip(rows["asset"], rows["currency"], strict=True)))
        given = exchange.rates({*stated, currency})
        error = conversion.no_rate(f"{place} has holdings in {by_currency}", lacking, currency, given)
        is_unclear = holdings.sheet.find(vocabulary.EITHER_RATE) is not None and not holdings.rates.pairs
        raise UserError(f"{error} Its own rates could be either way round. {WHICH_WAY}") if is_unclear else error
    if foreign := {each: rates[each] for each in stated if each != currency}:
        warnings.append(
            f"The holdings were converted at {conversion.quoted(foreign, currency)}; cash= and fees are in {currency} "
            "too. Costs are converted at the same rates, so a gain on a currency is not taxed."
        )
    elif base and base != currency:
        warnings.append(f"All amounts are in {currency}, cash= too, though {place} values the account in {base}.")
    if seen and (foreign or set(seen) != {currency}):
        market, taken = _with_prices_converted(market, dict(zip(rows["column"], seen, strict=True)), rates, currency)
        warnings.append(taken)
    return replace(market, currency=currency), rows["currency"].map(rates), warnings


def _rates_of_unstated(place: str, rows: pd.DataFrame, market: Market, taxed: bool) -> tuple[pd.Series, list[str]]:
    """Money that names no currency may be in the fund's or in the stock's own unit. Only its value can tell which."""
    if market.quoted_in is None:
        return pd.Series(1.0, rows.index), []
    units = market.quoted_in[rows["column"]]
    own = (1.0 if market.fx is None else market.fx[-1, rows["column"]]) / currencies.per_majors(units)
    needed = market.prices[-1, rows["column"]] * rows["shares"] / rows["value"].where(rows["value"] > 0)
    is_own = np.abs(np.log(needed / own)) < np.abs(np.log(needed))
    unknown = needed.isna() & (own != 1)
    if taxed and (doubtful := unknown & rows["total_cost"].notna()).any():
        raise UserError(
            f"{place} does not say whether the costs of {listed(rows.loc[doubtful, 'asset'].tolist())} are in "
            f"{units[doubtful][0]} or in {market.currency}; add a column `currency`."
        )
    told = (own != 1) & ~unknown
    taken = dict(zip(rows.loc[told, "asset"], np.where(is_own, units, str(market.currency))[told], strict=True))
    warnings = [f"{place} states no currency; by its values, it is in {conversion.groups(taken)}."] if taken else []
    return pd.Series(np.where(unknown, np.nan, np.where(is_own, own, 1.0)), rows.index), warnings


def _units_of_our_prices(holdings: Holdings, rows: pd.DataFrame, market: Market, exchange: Exchange) -> list[str]:
    """The unit of our price of each holding, where its file states none: the broker's, unless their prices say not."""
    apart = np.log(market.prices[-1, rows["column"]] * rows["shares"] / rows["value"].where(rows["value"] > 0))
    # The currency of a cost alone says nothing of the stock's.
    base, units, by_default = holdings.rates.base, [], "" if (rows["unit"] != "").any() else exchange.currency
    for row, own in zip(rows.itertuples(), apart, strict=True):
        minor = currencies.USUAL_MINOR.get(row.currency)
        usual = apart[rows["currency"] == row.currency].median()
        to_base = np.log(holdings.rates.on(market.dates[-1:], row.currency, base)[0])
        # A rate near 1 could be a few days' move, so then the prices must agree as those of one day do.
        is_converted = abs(usual - to_base) < (_FAR_FROM_PAR / 2 if abs(to_base) > _FAR_FROM_PAR else _SAME_DAY)
        if np.isnan(own):
            units.append(row.unit or by_default or row.currency)
        elif minor and abs(own - np.log(currencies.per_major(minor))) < _NEAR_A_HUNDREDFOLD:
            units.append(minor)
        else:
            units.append(base if is_converted and currencies.is_code(base) else row.currency)
    return units


def _rates_to(
    currency: str, sources: set[str], holdings: Holdings, market: Market, exchange: Exchange
) -> tuple[dict[str, float], list[str]]:
    """Today's rate from each of `sources`, or NaN: the market's own, that in data.fx, or the broker's. And warnings."""
    today, given, in_market = market.dates[-1:], exchange.rates({*sources, currency}), {}
    if market.fx is not None and market.quoted_in is not None:
        in_market = dict(zip(map(currencies.major, market.quoted_in), market.fx[-1], strict=True))
    # Rates against a currency that the file does not name are against the account's, unless they include that.
    is_named = currencies.is_code(holdings.rates.base) or any(currency in pair for pair in holdings.rates.pairs)
    found, warnings = {}, []
    for each in sorted(sources):
        ours = in_market.get(each, np.nan if given is None else given.on(today, each, currency)[0])
        brokers = holdings.rates.on(today, each, currency if is_named else holdings.rates.base)[0]
        found[each] = 1.0 if each == currency else float(brokers if np.isnan(ours) else ours)
        if each != currency and abs(ours - brokers) > APART * ours:
            warnings.append(f"Our rate of {each} is {ours:.6g}, and {brokers:.6g} in {holdings.place}; check data.fx.")
        if given and each not in in_market and (age := given.age(today, each, currency)[0]) > 0:
            warnings.append(f"The last rate of {each} in {given.place} is of {today[0] - int(age)}; update it.")
    return found, warnings


def _with_prices_converted(
    market: Market, units: dict[int, str], rates: dict[str, float], currency: str
) -> tuple[Market, str]:
    """For prices that state no currency, of which the holdings' are in these units; and a warning that says so."""
    of_others = next(iter(units.values())) if len(set(units.values())) == 1 else currency
    quoted_in = np.array([units.get(column, of_others) for column in range(len(market.assets))])
    fx = np.array([rates.get(currencies.major(unit), 1.0) for unit in quoted_in])
    prices = market.prices * fx / currencies.per_majors(quoted_in)
    seen = conversion.groups({market.assets[column]: unit for column, unit in units.items()})
    warning = f"The prices state no currency. By the holdings they are in {seen}; all are now in {currency}."
    if others := [asset for column, asset in enumerate(market.assets) if column not in units]:
        warning += f" Those of {listed(others, _LISTED)} are only taken to be in {of_others}: check that."
    warning += " State the currencies in data.quoted_in; with data.fx, the returns then include the exchange rates."
    return replace(market, prices=prices, quoted_in=quoted_in, fx=np.broadcast_to(fx, prices.shape)), warning
