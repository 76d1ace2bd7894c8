"""What vendors call their columns, by which their files are recognised."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache


@lru_cache(maxsize=2**16)
def plain(name: str) -> str:
    """The form in which names are compared: lower case, without accents, punctuation, numbering or a unit."""
    bare = re.sub(r"^\d+[a-z]?\. +|(?<=.)[(\[](?!adj|per share).*[)\]]\s*$", "", name[:200], flags=re.IGNORECASE)
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", bare).casefold() if letter.isalnum())
    return unicodedata.normalize("NFC", letters)


def words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


SURELY_DATE = words(
    "dlycaldt mthcaldt date dates caldt observationdate tradedate pricedate datadate datetime timestamp windowstart "
    "datum data fecha tarih дата 日期 交易日期 日付 날짜 일자 yyyymmdd month week day"
)
DATE = SURELY_DATE + words("period time index indexlevel0")  # these could name something else
SURELY_ASSET = words("permno ticker tickers symbol asset security instrument tscode 股票代码 代码 종목코드 티커 コード")
ASSET = SURELY_ASSET + words("stock ric isin tic cusip id code name")  # these could be tickers themselves

FIELDS = {
    "adjusted": words(
        "adjclose adjustedclose adjusted adjprice adjustedprice closeadj closeadjusted totreturnindexgrossdvds "
        "調整後終値"
    ),
    "close": words(
        "close closelast pxlast closeprice closingprice zamkniecie schlusskurs schluss zuletzt cloture dernier cierre "
        "chiusura fechamento ultimo slot stangning kurs закрытие 收盘 收盘价 收盤價 終値 종가 lastprice last price"
    ),
    "return": words("dlyret mthret ret return returns totalreturn"),
    "price_return": words("dlyretx mthretx retx"),
    "traded": words("dlyprc mthprc prc"),
    "volume": words("volume dlyvol mthvol vol pxvolume tottrdqty numberofshares wolumen volumen volym 出来高 거래량"),
    "cap": words("dlycap mthcap marketcap mktcap curmktcap cap"),
    "shares": words("shrout"),
    "delisting_return": words("dlret"),
    "delisting_price_return": words("dlretx"),
    "delisting_code": words("dlstcd"),
    "delisting_flag": words("dlydelflg mthdelflg"),
}
"""For each field, its names in order of preference."""
VALUE_FIELDS = ("adjusted", "close", "return", "price_return", "traded")
OPEN_HIGH_LOW = words(
    "open high low pxopen pxhigh pxlow openprice highprice lowprice otwarcie najwyzszy najnizszy eroffnung eroffn hoch "
    "tief ouverture ouv plushaut plusbas apertura abertura maximo minimo massimo maxima minima hogst lagst "
    "开盘 最高 最低 开盘价 最高价 最低价 始値 高値 安値 시가 고가 저가"
)
UNUSED = OPEN_HIGH_LOW + words(
    "change openint dividends stocksplits capitalgains adjopen adjhigh adjlow adjvolume per currency vwap transactions "
    "umsatz 成交量"  # in lots of a hundred shares, or not
)

CRSP_INDEXES = {"sprtrn": False, "vwretd": True, "vwretx": False, "ewretd": True, "ewretx": False}
"""Index returns in CRSP's files, and whether each includes dividends."""
PRICE_INDEXES = words(
    "sp500 gspc spx spxindex spindx djia dji indu ixic ndx rut ftse n225 hsi stoxx50e fchi ssmi gsptse axjo"
)
TOTAL_RETURN_INDEXES = words("gdaxi mdaxi sdaxi tecdax ruttr ruitr ruatr xndx xcmp bvsp")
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
    means: Mapping[str, str] = field(default_factory=dict)
    """For its own names of columns, the usual ones."""
    day_first: bool | None = None
    main_rows: tuple[str, str] | None = None
    """The column and the cell that mark the row to take, where a stock has several on a day."""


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
    Vendor("Compustat", ("datadate", "prccd"), close_has_dividends=False),
    Vendor("Compustat", ("datadate", "prccm"), close_has_dividends=False),
    Vendor("NSE", ("symbol", "series", "close"), close_has_dividends=False, main_rows=("series", "EQ")),
    Vendor("FRED", ("observationdate",), other_series=True),
    Vendor(
        "French's library", title=_FRENCH + r"(?s:.*)\n(?!.*Return).*(Firm|Sum of|Average of).*$", other_series=True
    ),
    Vendor("French's library", ("mktrf",), percent_returns=True),
    Vendor("French's library", title=_FRENCH, percent_returns=True),
    # Brokers' positions.
    Vendor("Fidelity", ("symbol", "quantity", "lastprice", "currentvalue")),
    Vendor("Schwab", ("symbol", "description"), title="(?i)positions for", means={"costbasis": "totalcost"}),
    Vendor("Vanguard", ("investmentname", "symbol", "shares", "totalvalue")),
    Vendor("Interactive Brokers", ("datadiscriminator", "symbol"), means={"costbasis": "totalcost"}),
    Vendor("Degiro", ("product", "symbolisin", "closing"), means={"amount": "shares", "valueineur": "marketvalue"}),
    # Funds' published holdings.
    Vendor("iShares", ("name", "sector", "assetclass", "weight")),
    Vendor("SPDR", ("ticker", "identifier", "weight", "sharesheld")),
    Vendor("Invesco", ("fundticker", "holdingticker", "weight"), day_first=False),
)
POLYGON = {"T": "ticker", "t": "timestamp", "o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
"""Its names are tickers too, so they count only beside a time in `t`."""
DATASTREAM = {"RI": "adjclose", "TOT RETURN IND": "adjclose", "P": "close", "PI": "close", "PRICE INDEX": "close"}
"""Its kinds of series, as they follow a code or a name."""
UNKNOWN = Vendor("")

_FIELD_OF = {name: kind for kind, names in FIELDS.items() for name in names}


def field_of(name: str) -> str | None:
    return _FIELD_OF.get(plain(name))


def is_known(name: str) -> bool:
    return plain(name) in _FIELD_OF or plain(name) in UNUSED


def find(names: Sequence[str], wanted: Sequence[str]) -> int | None:
    """The place of the most preferred of the `wanted` names."""
    plains = [plain(name) for name in names]
    return next((plains.index(name) for name in wanted if name in plains), None)


def recognise(names: list[str], title: str) -> Vendor:
    plains = {plain(name) for name in names}
    for vendor in VENDORS:
        if plains >= set(vendor.columns) and re.search(vendor.title, title):
            return vendor
    return UNKNOWN
