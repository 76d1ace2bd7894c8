"""The vendors, brokers and funds whose files are recognised, and what is peculiar to each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from indextrack.data.reading.vocabulary import plain, words


@dataclass(frozen=True)
class Vendor:
    """A vendor, a broker or a fund: how its files are recognised, and what is peculiar to them."""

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
    main_table: str = ""
    """A pattern in the title of the table of stocks, where a file has several."""
    asset_in_title: str = ""
    """A pattern whose group is the stock, where a file is about one."""
    more_shares: tuple[str, ...] = ()
    """Columns of shares that are owned, and that its main column leaves out."""
    shares_counted: tuple[str, ...] = ()
    """Columns of shares that its main column includes."""
    in_base: tuple[str, ...] = ()
    """Columns of money that are in the account's currency, and not in the row's."""


def _means(**names: str) -> dict[str, str]:
    """From each usual name with a vendor's own for it, to `Vendor.means`."""
    return {own: usual for usual, each in names.items() for own in words(each)}


_FRENCH = r"file was created (by (\w+ )?)?using the \d+ \w+ database"
_TOPIX_WEIGHT = plain("TOPIXに占める個別銘柄のウエイト")
CRSP = Vendor("CRSP", ("permno",))
VENDORS = (
    CRSP,
    Vendor("Tiingo", ("adjclose", "close", "divcash", "splitfactor"), close_has_dividends=False),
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
    Vendor("NSE", ("symbol", "series", "closeprice"), close_has_dividends=False, main_rows=("series", "EQ")),
    Vendor("NSE", ("tckrsymb", "sctysrs", "clspric"), close_has_dividends=False, main_rows=("sctysrs", "EQ")),
    Vendor("FRED", ("observationdate",), other_series=True),
    Vendor(
        "French's library", title=_FRENCH + r"(?s:.*)\n(?!.*Return).*(Firm|Sum of|Average of).*$", other_series=True
    ),
    Vendor("French's library", ("mktrf",), percent_returns=True),
    Vendor("French's library", title=_FRENCH, percent_returns=True),
    # Brokers' positions and lots.
    Vendor("Fidelity", ("symbol", "quantity", "lastprice", "currentvalue"), day_first=False),
    Vendor("Fidelity", ("acquired", "term", "quantity", "costbasistotal"), day_first=False),
    Vendor("Schwab", ("symbol", "description"), "(?i)positions for", day_first=False, means={"costbasis": "totalcost"}),
    Vendor(
        "Schwab",
        ("opendate", "quantity", "costshare", "costbasis"),
        day_first=False,
        means=_means(totalcost="costbasis", lastprice="price"),
        asset_in_title=r"(?im)^(\S+) Lot Details",
    ),
    Vendor("Vanguard", ("investmentname", "symbol", "shares", "totalvalue")),
    Vendor("Vanguard", ("symbolcusip", "acquireddate", "quantity"), day_first=False),
    Vendor("Interactive Brokers", ("datadiscriminator", "symbol"), means={"costbasis": "totalcost"}),
    Vendor("Interactive Brokers", ("symbol", "markprice", "positionvalue")),
    *(
        Vendor("Degiro", columns, means=_means(shares="amount", marketvalue="valor waarde wert valore montant"))
        for columns in (
            *(("product", "symbolisin", "closing"), ("product", "symboolisin"), ("produkt", "symbolisin")),
            *(("producto", "symbolisin"), ("producto", "simboloisin"), ("prodotto", "codice")),
            ("produit", "tickerisin"),
        )
    ),
    Vendor("E*TRADE", ("symbol", "lastprice", "pricepaid"), day_first=False),
    Vendor(
        "Merrill",
        ("cobdate", "symbol", "quantity"),
        day_first=False,
        means=_means(gainsincepurchase="unrealizedgainloss"),
    ),
    Vendor(
        "Trading 212",
        ("slice", "ownedquantity"),
        means=_means(ticker="slice", shares="ownedquantity", totalcost="investedvalue"),
    ),
    Vendor("Zerodha", ("instrument", "qty", "avgcost", "ltp"), means=_means(totalcost="invested", value="curval")),
    Vendor(
        "Zerodha",
        ("symbol", "quantityavailable", "quantitypledged"),
        means=_means(shares="quantityavailable"),
        main_table="(?m)^Equity$",
        more_shares=words("quantitydiscrepant quantitypledged"),
        shares_counted=words("quantitylongterm"),
    ),
    Vendor(
        "Zerodha",
        ("quantity", "t1quantity"),
        more_shares=words("t1quantity pledgedquantity collateralquantity"),
        shares_counted=words("realisedquantity authorisedquantity openingquantity usedquantity"),
    ),
    Vendor(
        "Fineco",
        ("titolo", "quantita", "pzomediodicarico"),
        day_first=True,
        means=_means(
            **{"ticker": "simbolo", "name": "titolo", "assetclass": "strumento", "rateperbase": "cambiodimercato"},
            **{"averagecost": "pzomediodicarico", "totalcost": "valoredicarico", "lastprice": "pzodimercato"},
            marketvalue="valoredimercato",
        ),
        in_base=words("totalcost marketvalue"),
    ),
    # Funds' and indexes' published constituents.
    Vendor("iShares", ("name", "sector", "assetclass", "weight")),
    Vendor("iShares", ("anlageklasse", "gewichtung"), day_first=True, means=_means(marketvalue="marktwert")),
    Vendor("iShares", ("tickerdellemittente", "ponderazione"), day_first=True),
    Vendor("iShares", ("secteur", "ponderation"), day_first=True),
    Vendor("iShares", ("sector", "weging"), day_first=True),
    Vendor("iShares", ("sector", "peso"), day_first=True),
    Vendor(
        "iShares",
        ("資産クラス", "保有比率"),
        means=_means(ticker="ティッカー", name="銘柄名", sector="業種", assetclass="資産クラス", weight="保有比率"),
    ),
    Vendor("SPDR", ("ticker", "identifier", "weight", "sharesheld")),
    Vendor("Invesco", ("fundticker", "holdingticker", "weight"), day_first=False),
    Vendor("Invesco", ("ticker", "sharepar", "tna"), day_first=False, means=_means(weight="tna")),
    Vendor("ARK", ("fund", "company", "ticker", "cusip", "weight"), day_first=False),
    Vendor(
        "Vanguard",
        ("holdings", "ticker", "offunds"),
        day_first=False,
        means=_means(name="holdings", weight="offunds", industry="subindustry"),
        main_table="(?m)^Equity",
    ),
    Vendor("CSI", ("indexcode", "constituentcode"), means=_means(weight="权重", name="constituentname")),
    Vendor(
        "CSI", ("指数代码", "权重"), means=_means(ticker="成分券代码 成份券代码", weight="权重", indexcode="指数代码")
    ),
    Vendor(
        "TOPIX",
        (plain("コード"), _TOPIX_WEIGHT),
        means=_means(weight=_TOPIX_WEIGHT, name="銘柄名", sector="業種"),
    ),
    Vendor("TOPIX", ("code", "componentweight"), means=_means(weight="componentweight", name="issue")),
)
CRSP_INDEXES = {"sprtrn": False, "vwretd": True, "vwretx": False, "ewretd": True, "ewretx": False}
"""Index returns in CRSP's files, and whether each includes dividends."""
POLYGON = {"T": "ticker", "t": "timestamp", "o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
"""Its names are tickers too, so they count only beside a time in `t`."""
DATASTREAM = {"RI": "adjclose", "TOT RETURN IND": "adjclose", "P": "close", "PI": "close", "PRICE INDEX": "close"}
"""Its kinds of series, as they follow a code or a name."""
DATASTREAM_CURRENCIES = {
    **{"U$": "USD", "E": "EUR", "Y": "JPY", "SF": "CHF", "SK": "SEK", "NK": "NOK", "DK": "DKK", "K$": "HKD"},
    **{"Z$": "NZD", "CH": "CNY", "KW": "KRW", "TW": "TWD", "IR": "INR", "R": "ZAR"},
}
FRED_RATES = {
    **{"DEXUSEU": "EURUSD", "DEXUSUK": "GBPUSD", "DEXUSAL": "AUDUSD", "DEXJPUS": "USDJPY", "DEXSZUS": "USDCHF"},
    **{"DEXCAUS": "USDCAD", "DEXSDUS": "USDSEK", "DEXNOUS": "USDNOK", "DEXDNUS": "USDDKK", "DEXHKUS": "USDHKD"},
}
UNKNOWN = Vendor("")
OWN_NAMES = {name for vendor in VENDORS for name in vendor.means}


def recognise(names: list[str], title: str) -> Vendor:
    plains = {plain(name) for name in names}
    for vendor in VENDORS:
        if plains >= set(vendor.columns) and re.search(vendor.title, title):
            return vendor
    return UNKNOWN
