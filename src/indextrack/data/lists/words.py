"""What lists call their columns and say in their cells, as `vendors.plain` writes it, in order of preference."""

import re

from indextrack.data.reading import vendors
from indextrack.data.reading.vendors import words

JOINED = words("tickers symbols members constituents components holdings assets")
ASSET = (
    *words("cotic holdingticker issuerticker constituentticker symbolisin symboolisin tickerisin tickersymbol"),
    *vendors.ASSET,
    *words("members member constituents constituent components symbols financialinstrument"),
)
SURELY_ASSET = (*ASSET[:8], *vendors.SURELY_ASSET)
DATE = (*words("effectivedate asofdate asof reportdate holdingsdate"), *vendors.DATE)
DESCRIPTION = words("description name investmentname securityname product produkt producto prodotto produit")
KIND = words("assetclass assetcategory securitytype assettype classofshares instrumenttype sectype")

SHARES = words("shares quantity qty units position sharesheld aantal anzahl stuck stuckzahl cantidad quantite quantita")
COST_PER_SHARE = words(
    "averagecost avgcost averagecostbasis costbasispershare costpershare costshare unitcost costprice"
)
TOTAL_COST = words("totalcost costbasistotal totalcostbasis costbasismoney bookcost bookvalue")
EITHER_COST = words("costbasis basis cost")
VALUE = words("marketvalue mktval currentvalue totalvalue positionvalue value")
ACCOUNT = words("accountnumber account accountid clientaccountid accountnamenumber accountname")
DETAIL = words("datadiscriminator levelofdetail")
ACQUIRED = words("dateacquired acquired acquisitiondate purchasedate opendate opendatetime open lotdate")
OF_TRADES = words(
    "tradedate activitydate rundate settlementdate settledate transactiondate transactiontype transcode buysell "
    "action orderid tradeid tradeprice proceeds commission commissions commfee commissionsandfees executiontime"
)

WEIGHT = words("weight weighting indexweight portfolioweight oftna ofnetassets offund gewichtung marketcap cap")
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
    "fundticker etf portfolio benchmark scenario version"
)
"""Columns that change what a row means, if they differ between rows."""
DECISIVE_CELLS = (
    *words("buy sell bought sold bot sld short purchase sale kauf verkauf koop verkoop achat vente closed cancelled"),
    *words(
        "summary lot subtotal added removed add remove addition deletion deleted removal dropped excluded joined left"
    ),
)
HARMLESS = words(
    "reinvest reinvestdividends reinvestcapitalgains marginable isdelisted accrualdate maturity maturitydate exdate "
    "exdividenddate exdivdate exdiv paydate lastearnings earningsdate founded pricedate lastpricedate mult multiplier "
    "fxrate iid mbrflg ratings"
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
    r"(.* )?money market( .*)?|-?cash-|u\.?s\.? dollars?|[a-z]{3} cash|futures (cash|positions market value)",
    re.IGNORECASE,
)
NOT_STOCKS = re.compile(
    r"cash|money market|deriv|future|option|forex|\bfx|bond|fixed income|swap|cfd|warrant|currenc|^(opt|fut)$",
    re.IGNORECASE,
)
"""In a column of KIND."""
NO_NAME = ("", "-", "--", "n/a", "unassigned")
