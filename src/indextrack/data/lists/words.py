"""What lists call their columns and say in their cells, as `vendors.plain` writes it, in order of preference."""

import re

from indextrack.data.reading import vendors
from indextrack.data.reading.vendors import words

JOINED = words("tickers symbols members constituents components holdings assets")
ASSET = (
    *words("cotic concode holdingticker issuerticker emittententicker constituentticker"),
    *words("symbolisin symboolisin simboloisin tickerisin tickersymbol codice"),
    *vendors.ASSET,
    *words("members member constituents constituent components symbols financialinstrument"),
)
SURELY_ASSET = (*ASSET[:12], *vendors.SURELY_ASSET)
DATE = (*words("effectivedate asofdate asof reportdate holdingsdate"), *vendors.DATE, "rebalancedate", "year")
DESCRIPTION = words("description name investmentname securityname product produkt producto prodotto produit")
KIND = words("assetclass assetcategory securitytype assettype classofshares instrumenttype sectype anlageklasse")

SHARES = words(
    "shares quantity qty numberofshares noofshares units sharesheld aantal anzahl stuck stuckzahl cantidad quantite "
    "quantita quantidade quant position"
)
COST_PER_SHARE = words(
    "averagecost avgcost averagecostbasis costbasispershare costpershare bookcostpershare costshare unitcost costprice"
)
TOTAL_COST = words("totalcost costbasistotal totalcostbasis costbasismoney bookcost bookvalue")
EITHER_COST = words("costbasis basis cost")
VALUE = words("marketvalue mktval currentvalue totalvalue positionvalue value")
ACCOUNT = words("accountnumber account accountid clientaccountid accountnamenumber accountname")
DETAIL = words("datadiscriminator levelofdetail")
ACQUIRED = words("dateacquired acquired acquisitiondate purchasedate opendate opendatetime open lotdate")
OF_TRADES = words(
    "tradedate activitydate rundate settlementdate settledate transactiondate transactiontype transcode buysell "
    "action orderid tradeid tradeprice proceeds commission commissions commfee commissionsandfees executiontime "
    "bs datesold solddate ordertype fillprice fees segno operacion"
)

WEIGHT = words(
    "weight weighting indexweight portfolioweight oftna ofnetassets offund percentoffund gewichtung marketcap cap"
)
SECTOR = words("sector group gicssector sektor industry")

SPELL_STARTS = words("startdate start optin from fromdate added dateadded mbrstartdt begin entrydate validfrom")
FIRST_DAYS_OUT = words("enddate end optout to todate removed dateremoved until exitdate validto")
LAST_DAYS_IN = words("ending mbrenddt thru through lastday")
FLAG = words("member ismember inindex included membership constituent isconstituent flag")
STILL_IN = words("isactivenow isactive active iscurrent current")
EVENT = words("action event change changetype type operation status")
IN_WORDS = words("added add addition additions adds in join joined joins enter entry inclusion included")
OUT_WORDS = words("removed remove removal deleted delete deletion deletions out leave left exit drop dropped excluded")
YES, NO = words("1 true t y yes x"), words("0 false f n no")

DECISIVE = words(
    "side longshort direction status state level index indexname indexid indexcode indexticker gvkeyx indno conm fund "
    "fundticker etf portfolio universe benchmark scenario version"
)
"""Columns that change what a row means, if they differ between rows."""
DECISIVE_CELLS = (
    *words("buy sell bought sold bot sld short purchase sale kauf verkauf koop verkoop achat vente compra venta"),
    *words("closed cancelled"),
    *words(
        "summary lot subtotal added removed add remove addition deletion deleted removal dropped excluded joined left"
    ),
)
HARMLESS = words(
    "reinvest reinvestdividends reinvestcapitalgains marginable isdelisted accrualdate maturity maturitydate exdate "
    "exdividenddate exdivdate exdiv paydate lastearnings earningsdate founded pricedate lastpricedate mult multiplier "
    "fxrate iid mbrflg ratings rating analystrating term holdingperiod dateadded datefirstadded"
)

HEADER = {
    *ASSET, *DATE, *DESCRIPTION, *KIND, *SHARES, *TOTAL_COST, *VALUE, *ACCOUNT, *OF_TRADES, *WEIGHT, *SECTOR,
    *SPELL_STARTS, *FIRST_DAYS_OUT, *LAST_DAYS_IN, *FLAG, *EVENT,
}  # fmt: skip

TOTAL = re.compile(
    r"((grand|account|positions?|portfolio|sub)[ -]?)?totals?( \W.*|:| in \w+)?|sum|summe", re.IGNORECASE
)
CASH = re.compile(
    r"cash (&|and) .*|(total |usd |eur |core )?cash[ _](usd|eur|balance|sweep|collateral.*)|pending activity|.+\*\*|"
    r"(.* )?money market( .*)?|-?cash-|u\.?s\.? dollars?|[a-z]{3} cash|"
    r"futures (cash|positions market value)|(?-i:[A-Z]{3}XX)",
    re.IGNORECASE,
)
NOT_STOCKS = re.compile(
    r"cash|money market|deriv|future|option|forex|\bfx|bond|fixed income|swap|cfd|warrant|currenc|^(opt|fut|bill|war)$",
    re.IGNORECASE,
)
"""In a column of KIND."""
OPTION = re.compile(r"-?[A-Z]{1,6} *\d{6}[CP][\d.]+|[A-Z.]{1,6} [\w/]{7,10} [\d.]+ [CP]")
TRADE_VERB = re.compile(r"\b(buy|sell|bought|sold)\b", re.IGNORECASE)
NO_NAME = ("", "-", "--", "n/a", "unassigned")
