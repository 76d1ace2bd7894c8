"""What vendors call their columns, by which their files are recognised."""

import re
import unicodedata
from dataclasses import dataclass


def plain(name: str) -> str:
    """The form in which names are compared: lower case, without accents, punctuation or a unit in brackets."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=.)[(\[].*[)\]]\s*$", "", name)).casefold()
    return "".join(letter for letter in letters if letter.isalnum())


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


SURELY_DATE = _words(
    "dlycaldt date dates caldt observationdate tradedate pricedate datadate datetime timestamp datum data fecha "
    "yyyymmdd month week day"
)
DATE = SURELY_DATE + _words("period time index indexlevel0")  # these could name something else
SURELY_ASSET = _words("permno ticker tickers symbol asset security instrument")
ASSET = SURELY_ASSET + _words("stock ric isin tic cusip id code name")  # these could be tickers themselves

FIELDS = {
    "adjusted": _words("adjclose adjustedclose adjusted adjprice adjustedprice closeadj totreturnindexgrossdvds"),
    "close": _words("close closelast pxlast zamkniecie schlusskurs closeprice closingprice lastprice last price"),
    "return": _words("dlyret ret return returns totalreturn"),
    "price_return": _words("dlyretx retx"),
    "traded": _words("dlyprc prc"),
    "volume": _words("volume dlyvol vol pxvolume wolumen volumen"),
    "cap": _words("dlycap marketcap mktcap curmktcap cap"),
    "shares": _words("shrout"),
    "delisting_return": _words("dlret"),
    "delisting_price_return": _words("dlretx"),
    "delisting_code": _words("dlstcd"),
    "delisting_flag": _words("dlydelflg"),
}
"""For each field, its names in order of preference."""
VALUE_FIELDS = ("adjusted", "close", "return", "price_return", "traded")
UNUSED = _words(
    "open high low change pxopen pxhigh pxlow otwarcie najwyzszy najnizszy eroffnung hoch tief openint dividends "
    "stocksplits capitalgains adjopen adjhigh adjlow adjvolume per currency"
)

SPELL_STARTS = _words("startdate start optin from added dateadded mbrstartdt begin")
FIRST_DAYS_OUT = _words("enddate end optout to removed dateremoved until")
LAST_DAYS_IN = _words("ending mbrenddt thru through lastday")

CRSP_INDEXES = {"sprtrn": False, "vwretd": True, "vwretx": False, "ewretd": True, "ewretx": False}
"""Index returns in CRSP's files, and whether each includes dividends."""
PRICE_INDEXES = _words(
    "sp500 gspc spx spxindex spindx djia dji indu ixic ndx rut ftse n225 hsi stoxx50e fchi ssmi gsptse axjo"
)
TOTAL_RETURN_INDEXES = _words("gdaxi mdaxi sdaxi tecdax ruttr ruitr ruatr xndx xcmp bvsp")
"""Tickers of indexes that include dividends, and that `TOTAL_RETURN` does not match."""
TOTAL_RETURN = re.compile(r"total.?return|(^|[^a-z])adj|(\d|[^a-z]|spx)tr([^a-z]|$)", re.IGNORECASE)
"""In the name of a series or a file."""
NOT_PRICES = re.compile(r"volume|caps|(?<![a-z])(rates?|t-?bill|yields?|dtb\d+|dgs\d+\w*|irx)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Vendor:
    name: str
    columns: tuple[str, ...] = ()
    """Names that all stand in its header."""
    title: str = ""
    """A pattern in the lines above its header."""
    close_has_dividends: bool | None = None
    percent_returns: bool = False
    other_series: bool = False
    """Whether it also publishes what is neither a price nor a return."""


_FRENCH = r"file was created (by (\w+ )?)?using the \d+ \w+ database"
CRSP = Vendor("CRSP", ("permno",))
VENDORS = (
    CRSP,
    Vendor("Yahoo", ("adjclose", "close"), close_has_dividends=False),
    Vendor("yfinance", ("price", "ticker", "date", "close", "high", "low"), close_has_dividends=True),
    Vendor("Nasdaq", ("closelast",), close_has_dividends=False),
    Vendor("Investing.com", ("price", "vol", "change"), close_has_dividends=False),
    Vendor("Stooq", ("zamkniecie",)),
    Vendor("quantmod", ("adjusted", "close"), close_has_dividends=False),
    Vendor("Bloomberg", ("pxlast",)),
    Vendor("FRED", ("observationdate",), other_series=True),
    Vendor(
        "French's library", title=_FRENCH + r"(?s:.*)\n(?!.*Return).*(Firm|Sum of|Average of).*$", other_series=True
    ),
    Vendor("French's library", ("mktrf",), percent_returns=True),
    Vendor("French's library", title=_FRENCH, percent_returns=True),
)
UNKNOWN = Vendor("")

_FIELD_OF = {name: field for field, names in FIELDS.items() for name in names}


def field_of(name: str) -> str | None:
    return _FIELD_OF.get(plain(name))


def is_known(name: str) -> bool:
    return plain(name) in _FIELD_OF or plain(name) in UNUSED


def find(names: list[str], wanted: tuple[str, ...]) -> int | None:
    """The place of the most preferred of the `wanted` names."""
    plains = [plain(name) for name in names]
    return next((plains.index(name) for name in wanted if name in plains), None)


def recognise(names: list[str], title: str) -> Vendor:
    plains = {plain(name) for name in names}
    for vendor in VENDORS:
        if plains >= set(vendor.columns) and re.search(vendor.title, title):
            return vendor
    return UNKNOWN
