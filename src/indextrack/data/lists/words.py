"""What lists call their columns and say in their cells, as `vocabulary.plain` writes it, in order of preference."""

import re

from indextrack.data.reading import vendors, vocabulary
from indextrack.data.reading.vocabulary import words

JOINED = words("tickers symbols members constituents components holdings assets")
_TICKER = words(
    "cotic concode holdingticker issuerticker emittententicker constituentticker constituentcode tickerdellemittente "
    "tickerdelemisor tickerdelemetteur stockticker symbolisin symboolisin simboloisin tickerisin tickersymbol "
    "symbolcusip tradingsymbol codice"
)
ASSET = (
    *_TICKER,
    *vocabulary.ASSET,
    *words("members member constituents constituent components symbols financialinstrument"),
)
SURELY_ASSET = (*_TICKER, *vocabulary.SURELY_ASSET)
IDENTIFIER = words("isin cusip sedol identifier securityidentifier")
DATE = (
    *words("effectivedate asofdate asof reportdate cobdate holdingsdate"),
    *vocabulary.DATE,
    "rebalancedate",
    "year",
)
DESCRIPTION = words(
    "description securitydescription name investmentname securityname company companyname nome nom nombre naam "
    "product produkt producto prodotto produit"
)
LISTING = words("exchange location country borse standort areageografica marketcurrency")
"""With the descriptions and identifiers, these tell two firms under one ticker apart."""
KIND = words(
    "assetclass assetcategory securitytype assettype classofshares instrumenttype sectype anlageklasse classedactifs "
    "classedactif clasedeactivo clasedeactivos beleggingscategorie activaklasse"
)
MARKET_CURRENCY = (
    *words("marketcurrency marktwahrung valutadimercato devisedemarche divisademercado"),
    *vocabulary.CURRENCY,
)

SHARES = words(
    "shares quantity qty numberofshares noofshares units sharesheld aantal anzahl stuck stuckzahl cantidad quantite "
    "quantita quantidade quant position quantityavailable"
)
LIKE_SHARES = re.compile(
    r"(?!.*(price|cost|value|per|outstanding|class|pct|percent|amount))"
    r".*(qty|quanti|shares|units|aantal|anzahl|stuck|cantidad|pledge|collateral|^lent|onloan|locked|unsettled|^t1)"
)
"""The name of any further column that could count shares."""
COST_PER_SHARE = words(
    "averagecost avgcost averagecostbasis costbasispershare costpershare bookcostpershare costshare unitcost costprice "
    "costbasisprice averageprice avgprice pricepaid purchaseprice"
)
TOTAL_COST = words("totalcost costbasistotal totalcostbasis costbasismoney bookcost bookvalue")
EITHER_COST = words("costbasis basis cost")
VALUE = words("marketvalue mktval currentvalue totalvalue positionvalue presentvalue value")
LOCAL_VALUE = words("localvalue lokalewaarde wertinlokalwahrung valorlocal valorelocale")
PRICE = words(
    "lastprice markprice ltp currentprice marketprice closeprice closingprice previousclosingprice shareprice closing "
    "slotkoers schlusskurs preciodecierre preciode chiusura cloture last close price"
)
ACCOUNT = words("accountnumber account accountid clientaccountid accountnamenumber accountname")
DETAIL = words("datadiscriminator levelofdetail")
ACQUIRED = words("dateacquired acquired acquireddate acquisitiondate purchasedate opendate opendatetime open lotdate")
HELD_SINCE = words("heldsince holdingperioddatetime")
"""Earlier than a lot's purchase after a wash sale."""
OF_TRADES = words(
    "tradedate activitydate rundate settlementdate settledate transactiondate transactiontype transcode buysell "
    "action orderid tradeid tradeprice proceeds commission commissions commfee commissionsandfees executiontime "
    "bs datesold solddate ordertype fillprice fees segno operacion"
)

WEIGHT = words(
    "weight weighting weightings indexweight portfolioweight oftna ofnetassets offund offunds percentoffund gewichtung "
    "ponderazione ponderation weging peso marketcap cap"
)
SECTOR = words("sector group gicssector sektor settore secteur industry")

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
    *SPELL_STARTS, *FIRST_DAYS_OUT, *LAST_DAYS_IN, *FLAG, *EVENT, *ACQUIRED, *vendors.OWN_NAMES,
}  # fmt: skip

TOTAL = re.compile(
    r"((grand|account|positions?|portfolio|sub)[ -]?)?totals?( \W.*|:| in \w+)?|sum|summe|totale|totaal|gesamt",
    re.IGNORECASE,
)
CASH = re.compile(
    r"cash (&|and) .*|(total |usd |eur |core )?cash[ _](usd|eur|balance|sweep|collateral.*)|pending activity|"
    r"(.* )?(money market|deposit program)( .*)?|-?cash-|u\.?s\.? dollars?|[a-z]{3} cash|"
    r"futures (cash|positions market value)",
    re.IGNORECASE,
)
MONEY_FUND = re.compile(r"[A-Z]{3}XX|.+\*\*")
"""As a ticker. A firm's name can look the same."""
NOT_STOCKS = re.compile(
    r"cash|money market|deriv|futur|option|forex|\bfx|bond|fixed income|swap|cfd|warrant|currenc|^(opt|fut|bill|war)$|"
    r"geldmarkt|barmittel|anleihe|contanti|liquid|monetari|monétaire|obbligazion|obligati|efectivo|renta fija|"
    r"contanten|キャッシュ|先物|短期金融",
    re.IGNORECASE,
)
"""In a column of KIND."""
OPTION = re.compile(
    r"-?[A-Z]{1,6} *\d{6}[CP][\d.]+|[A-Z.]{1,6} [\w/]{7,10} [\d.]+ [CP]|[A-Z.]{1,6} \w{3} \d\d? '\d\d \S+ (Call|Put)"
)
TREASURY = re.compile(r"912[78][\dA-Z]{4}\d")
"""The CUSIP of a bill, note or bond of the United States."""
CUSIP = re.compile(r"\d{3}[\dA-Z]{5}\d")
BOND = re.compile(r"\btreas(ury)? (bill|note|nts?|bond|bds?)|\d%.*\d\d/\d\d/\d\d|zero c(ou)?po?n", re.IGNORECASE)
"""In the description of a security that has a CUSIP in the place of a ticker."""
TRADE_VERB = re.compile(r"\b(buy|sell|bought|sold)\b", re.IGNORECASE)
NO_NAME = ("", "-", "--", "---", "–", "—", "n/a", "unassigned")
