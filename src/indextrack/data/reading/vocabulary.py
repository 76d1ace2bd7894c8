"""The names that people give to columns and series, and the form in which names are compared."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


@lru_cache(maxsize=2**16)
def plain(name: str) -> str:
    """The form in which names are compared: lower case, without accents, punctuation, numbering or a unit."""
    bare = re.sub(r"^\d+[a-z]?\. +|(?<=.)[(\[（](?!adj|per share).*[)\]）]\s*$", "", name[:200], flags=re.IGNORECASE)
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", bare).casefold() if letter.isalnum())
    if letters.isascii():
        return letters
    return unicodedata.normalize("NFC", re.sub(r"^[\u4e00-\u9fff]+(?=[a-z]{4,}$)", "", letters))  # 日期Date is date


def words(text: str) -> tuple[str, ...]:
    """These names, as `plain` writes them."""
    return tuple(map(plain, text.split()))


SURELY_DATE = words(
    "dlycaldt mthcaldt date dates caldt observationdate tradedate pricedate datadate datetime timestamp windowstart "
    "traddt date1 dateofdata datum data fecha tarih дата 日期 交易日期 日付 날짜 일자 yyyymmdd month week day"
)
DATE = SURELY_DATE + words("period time index indexlevel0")  # these could name something else
SURELY_ASSET = words(
    "permno ticker tickers symbol tckrsymb asset security instrument tscode 股票代码 代码 종목코드 티커 コード"
)
ASSET = SURELY_ASSET + words("stock ric isin tic cusip id code name")  # these could be tickers themselves

FIELDS = {
    "adjusted": words(
        "adjclose adjustedclose adjusted adjprice adjustedprice closeadj closeadjusted totreturnindexgrossdvds "
        "調整後終値"
    ),
    "close": words(
        "close closelast pxlast closeprice closingprice clspric zamkniecie schlusskurs schluss zuletzt cloture dernier "
        "cierre chiusura fechamento ultimo slot stangning kurs закрытие 收盘 收盘价 收盤價 終値 종가 "
        "lastprice last price"
    ),
    "return": words("dlyret mthret ret return returns totalreturn"),
    "price_return": words("dlyretx mthretx retx"),
    "traded": words("dlyprc mthprc prc"),
    "volume": words(
        "volume dlyvol mthvol vol pxvolume tottrdqty ttltrdqnty ttltradgvol numberofshares wolumen volumen volym "
        "出来高 거래량"
    ),
    "cap": words("dlycap mthcap marketcap mktcap curmktcap cap"),
    "shares": words("shrout"),
    "delisting_return": words("dlret"),
    "delisting_price_return": words("dlretx"),
    "delisting_code": words("dlstcd"),
    "delisting_flag": words("dlydelflg mthdelflg"),
}
"""For each field, its names in order of preference."""
VALUE_FIELDS = ("adjusted", "close", "return", "price_return", "traded")
SERIES_FIELDS = ("close", "adjusted", "value")
"""Those that hold a rate or a VIX."""
OPEN_HIGH_LOW = words(
    "open high low pxopen pxhigh pxlow openprice highprice lowprice otwarcie najwyzszy najnizszy eroffnung eroffn hoch "
    "tief ouverture ouv plushaut plusbas apertura abertura maximo minimo massimo maxima minima hogst lagst "
    "开盘 最高 最低 开盘价 最高价 最低价 始値 高値 安値 시가 고가 저가"
)
CURRENCY = words(
    "currency currencyprimary currencycode ccy curcdd curcdm crncy quotecurrency pricecurrency tradingcurrency "
    "localcurrency instrumentcurrency wahrung valuta divisa devise moneda moeda waluta 通貨 币种"
)
RATE_TO_BASE = words("fxratetobase ratetobase")
"""What a unit of a row's currency is worth in the account's or the file's own."""
RATE_PER_BASE = words("rateperbase")
"""The other way round."""
EITHER_RATE = words("fxrate exchangerate fx wechselkurs devisenkurs wisselkoers tauxdechange")
RATE = RATE_TO_BASE + RATE_PER_BASE + EITHER_RATE

ACTIONS = {
    "split": {
        **dict.fromkeys(words("stocksplits splitfactor splitratio splitcoefficient splits split dlyfacprc"), "ratio"),
        **{"facshr": "new for each old", "cfacshr": "cumulative", "dlycumfacshr": "cumulative"},
        **{"facpr": "new for each old", "cfacpr": "cumulative", "dlycumfacpr": "cumulative"},
        **dict.fromkeys(words("ajexdi ajexm"), "cumulative"),
    },
    "dividend": {
        **dict.fromkeys(words("dividends divcash dividendamount exdividend dividend div divd dvpsxm"), "per new share"),
        **dict.fromkeys(words("divamt dlyorddivamt"), "per old share"),
    },
    "other payout": {"dlynonorddivamt": "per old share"},
}
"""For each kind of corporate action, its columns in order of preference, and how each counts."""
UNUSED = OPEN_HIGH_LOW + words(
    "change openint dividends stocksplits divcash splitfactor capitalgains adjopen adjhigh adjlow adjvolume per vwap "
    "transactions currency umsatz 成交量"  # the last is in lots of a hundred shares, or not
)
"""Names beside a stock's prices that are no field, and no asset either."""

PRICE_INDEXES = words(
    "sp500 gspc spx spxindex spindx djia dji indu ixic ndx rut ftse n225 hsi stoxx50e fchi ssmi gsptse axjo"
)
TOTAL_RETURN_INDEXES = words("gdaxi mdaxi sdaxi tecdax ruttr ruitr ruatr xndx xcmp bvsp")
"""Tickers of indexes that include dividends, and that `TOTAL_RETURN` does not match."""
TOTAL_RETURN = re.compile(r"total.?return|(^|[^a-z])adj|(\d|[^a-z]|spx)tr([^a-z]|$)", re.IGNORECASE)
"""In the name of a series or a file."""
NOT_PRICES = re.compile(r"volume|caps|(?<![a-z])(rates?|t-?bill|yields?|dtb\d+|dgs\d+\w*|irx)(?![a-z])", re.IGNORECASE)

_FIELD_OF = {name: kind for kind, names in FIELDS.items() for name in names}


def field_of(name: str) -> str | None:
    return _FIELD_OF.get(plain(name))


def is_known(name: str) -> bool:
    return plain(name) in _FIELD_OF or plain(name) in UNUSED


def find(names: Sequence[str], wanted: Sequence[str]) -> int | None:
    """The place of the most preferred of the `wanted` names."""
    plains = [plain(name) for name in names]
    return next((plains.index(name) for name in wanted if name in plains), None)
