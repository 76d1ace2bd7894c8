"""One small table, saved in every way that people save it."""

import gzip
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indextrack.data import inspection
from indextrack.data.reading import cells, table
from indextrack.data.reading.options import Reading
from indextrack.data.reading.read import read_table
from indextrack.errors import UserError

from cases import write

DAYS = pd.to_datetime(["2020-01-02", "2020-01-03", "2020-01-14"]).rename("date")
FRAME = pd.DataFrame({"0005": [1234.5, 1240.75, 1250.25], "NA": [20.25, np.nan, 21.5]}, DAYS)
CLEAN = FRAME.to_csv(lineterminator="\n")
HEAD, *ROWS = CLEAN.splitlines(keepends=True)
LONG = FRAME.rename_axis(columns="ticker").stack().rename("close").reset_index()
EXPECTED = [[str(day.date()), asset, value] for day, asset, value in LONG.dropna().to_numpy()]


def read(name, **options):
    return inspection.values(read_table(Path(name), Reading(**options))).to_numpy().tolist()


def dated(form):
    return FRAME.to_csv(date_format=form)


def fields(first, second, names=("Price", "Ticker")):
    columns = {(first, asset): FRAME[asset] for asset in FRAME} | {(second, asset): FRAME[asset] * 2 for asset in FRAME}
    return pd.DataFrame(columns).rename_axis(index="Date", columns=list(names))


TEXTS = {
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r").rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "sep=;\n" + FRAME.to_csv(sep=";", decimal=",").replace(";12", ";1.2"),
    "quoted decimal commas": FRAME.to_csv(decimal=","),
    "dollars": FRAME.to_csv(float_format="${:,.2f}".format),
    "thin spaces": FRAME.to_csv(sep=";", decimal=",").replace(";12", ";1\u00a02"),
    "suffixes": CLEAN.replace("1234.5", "1.2345K").replace("21.5", "2.15e1"),
    "title and footer": f"Prices, daily\nExported,2024-01-31\n\n{CLEAN}\nSource: a vendor\n",
    "units and totals": HEAD + ",USD,USD\n" + "".join(ROWS) + "Total,1,2\n",
    "groups above": ",Asia,America\n" + CLEAN,
    "empty rows": HEAD + ROWS[0] + "\n  \n,,\n" + ROWS[1] + ROWS[2] + ",,\n",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "spaces": CLEAN.replace(",", ", ").upper(),
    "newest first": HEAD + "".join(reversed(ROWS)),
    "dates last": FRAME.reset_index().iloc[:, ::-1].to_csv(index=False),
    "row numbers": FRAME.reset_index().to_csv(),
    "unnamed dates": CLEAN.removeprefix("date"),
    "two exports joined": HEAD + ROWS[0] + ROWS[1] + HEAD + ROWS[1] + ROWS[2],
    "serials": CLEAN.replace("2020-01-02", "43832").replace("2020-01-03", "43833.0").replace("2020-01-14", "43844"),
    "long": LONG.to_csv(index=False),
    "long, unknown names": LONG.set_axis(["day", "Symbol", "px"], axis=1).iloc[:, [1, 0, 2]].to_csv(index=False),
    "yfinance": fields("Adj Close", "Close").to_csv(),
    "yfinance by ticker": fields("Close", "Volume").swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "quantmod": fields("Adjusted", "Close").pipe(lambda f: f.set_axis([f"{a}.{b}" for b, a in f], axis=1)).to_csv(),
    "bloomberg": "Start Date,1/1/2020,\nEnd Date,1/14/2020,\n,0005,NA\nDates,PX_LAST,PX_LAST\n" + "".join(ROWS),
    **{f"gap {gap}": FRAME.to_csv(na_rep=gap) for gap in (".", "null", "#N/A N/A", "-99.99", "NaN", "NA")},
    **{
        f"dates {form}": dated(form)
        for form in (
            *("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%d-%b-%y", "%d%b%Y"),
            *("%a, %B %d, %Y", "%Y-%m-%d 00:00:00+09:00", "%Y-%m-%dT23:00:00-05:00", "%m/%d/%Y 4:00 PM"),
        )
    },
}


@pytest.mark.parametrize("form", TEXTS)
def test_texts(form):
    assert read(write("p.csv", TEXTS[form])) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    text = "Société\n" + FRAME.to_csv(float_format="€{:.2f}".format)
    assert read(write("p.csv", text, encoding)) == EXPECTED


def test_another_code_page_is_named_in_a_warning_and_can_be_set():
    name = write("p.csv", CLEAN.replace("NA", "Żywiec"), "cp1250")
    assert "data.encoding" in read_table(Path(name), Reading()).warnings[0]
    assert read(name, encoding="cp1250")[1][1] == "Żywiec"


def test_containers():
    Path("p.csv.gz").write_bytes(gzip.compress(CLEAN.encode()))
    FRAME.to_excel("p.xlsx", startrow=2, startcol=1)
    FRAME.tz_localize("Asia/Tokyo").rename_axis(None).to_parquet("p.parquet")
    LONG.astype({"ticker": "category"}).to_parquet("long.parquet")
    fields("Adj Close", "Close").to_parquet("levels.parquet")
    with zipfile.ZipFile("p.zip", "w") as bundle:
        for asset in FRAME:
            text = pd.DataFrame({"Open": 1, "Close": FRAME[asset]}).dropna().to_csv()
            bundle.writestr(write(f"folder/{asset}.CSV", text), text)
            write(f"plain/{asset}.csv", FRAME[asset].rename("value").to_csv())
        bundle.writestr("__MACOSX/._NA.csv", "\0")
    for name in ("p.csv.gz", "p.xlsx", "p.parquet", "long.parquet", "levels.parquet", "p.zip", "folder", "plain"):
        assert read(name) == EXPECTED, name


def test_tickers_that_look_like_fields_stay_tickers():
    found = read_table(Path(write("p.csv", "date,LOW,PRICE,ID,IBM,KO\n2020-01-02,1,2,3,4,5\n")), Reading())
    assert found.assets == ("IBM", "ID", "KO", "LOW", "PRICE")


VENDORS = {
    "Yahoo": "Date,Open,High,Low,Close,Adj Close,Volume\n2020-01-14,1,1,1,9,1234.5,7\n2020-01-15" + ",null" * 6,
    "Nasdaq": "Date,Close/Last,Volume,Open,High,Low\n01/14/2020,$1234.50,7,$1,$1,$1\n",
    "Investing.com": '"Date","Price","Open","Vol.","Change %"\n"01/14/2020","1,234.50","1","39.4M","-0.6%"\n',
    "Stooq": "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n2020-01-14,1,1,1,1234.5,7\n",
    "FRED": "observation_date,X\n2020-01-13,\n2020-01-14,1234.5\n",
    "Bloomberg": "Security,X\nStart Date,1/1/2020\n,\nDate,PX_LAST\n1/14/2020,1234.5\n",
}


@pytest.mark.parametrize("vendor", VENDORS)
def test_vendors(vendor):
    assert read(write("X.csv", VENDORS[vendor])) == [["2020-01-14", "X", 1234.5]]
    assert read_table(Path("X.csv"), Reading()).vendor.name == vendor


STACKED = """This file was created by TEST using the 202001 CRSP database.

  Value Weight Returns -- Monthly
,Lo 30,Hi 30
201911,   1.50, -99.99

  Number of Firms in Portfolios
,Lo 30,Hi 30
2019,  12,  13

Copyright 2020 A. Vendor
"""


def test_stacked_tables_take_a_number_or_a_title():
    with pytest.raises(UserError, match=r"2 tables; choose as in data.table=1.\n  1: Value Weight"):
        read(write("f.csv", STACKED))
    assert read("f.csv", table=1) == read("f.csv", table="Monthly") == [["2019-11-30", "Lo 30", 1.5]]
    assert "returns in percent" in inspection.describe(read_table(Path("f.csv"), Reading(table=1)))
    assert "as prices" in inspection.describe(read_table(Path("f.csv"), Reading(table=2)))


def test_what_is_ambiguous_is_refused_until_a_setting_settles_it():
    with pytest.raises(UserError, match=r'line 2, column date: "01/02/2020".*data.day_first=true'):
        read(write("p.csv", "date,A\n01/02/2020,1\n03/02/2020,2\n"))
    assert [read("p.csv", day_first=first)[0][0] for first in (True, False)] == ["2020-02-01", "2020-01-02"]
    with pytest.raises(UserError, match=r"data.decimal=point"):
        read(write("p.csv", "date;A\n2020-01-02;1,234\n"))
    assert [read("p.csv", decimal=mark)[0][2] for mark in ("point", "comma")] == [1234, 1.234]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("21.5", '"12,5x"'), 'line 4, column NA: "12,5x" is not a number'),
        (CLEAN.replace("21.5", "inf"), "line 4, column NA"),
        ("Title\n\n" + HEAD + "\n" + "".join(ROWS).replace("21.5", "0"), "line 7: NA on 2020-01-14 has 0"),
        (CLEAN.replace("21.5", "-3"), "line 4: NA on 2020-01-14 has -3"),
        (CLEAN + "2020-01-02,1234.5,20\n", "line 2: NA on 2020-01-02 has 20.25, but 20 elsewhere"),
        (CLEAN.replace("2020-01-02", "2020-13-45"), 'line 2: "2020-13-45" is not a date'),
        (CLEAN.replace("2020-01-03", "2020-13-45"), 'line 3: "2020-13-45" is not a date'),
        (CLEAN.replace("2020-01-03", "holiday"), 'line 3: "holiday" is not a date'),
        (CLEAN.replace("2020-01-14", "2020-13-45"), 'line 4: "2020-13-45" is not a date'),
        (CLEAN.replace("2020-01-03", ""), 'line 3: "" is not a date'),
        (CLEAN.replace("2020-01-03", "").replace("2020-01-14", ""), 'line 3: "" is not a date'),
        (HEAD + ROWS[0] + "oops\n" + ROWS[2], 'line 3: "oops" is not a date'),
        ("date,A\n13/01/2020,1\n01/14/2020,1\n", "is not a date with the day first"),
        (CLEAN[:-8], "line 4: the row does not have the header's 3 cells"),
        (CLEAN.replace(",12", ",1,2"), "line 2, column 4"),
        (CLEAN.replace("20.25", '"20.25'), "never closed"),
        ("".join(ROWS), "no header"),
        ("Date,PX_LAST,Date,PX_LAST\n2020-01-02,1,2020-01-03,2\n", "several columns named Date"),
        (HEAD, "is empty, or lacks"),
        ("", "is empty"),
        ("\0\1\2 binary", "not"),
        ("2 1\n1 2 3 4 5\n", "cut short"),
    ],
)
def test_errors_name_the_place(text, message):
    with pytest.raises(UserError, match=f"p.csv.*{re.escape(message)}"):
        read(write("p.csv", text))


def test_input_above_the_limits_is_refused(monkeypatch):
    Path("bomb.gz").write_bytes(gzip.compress(b"\n" * 2**20) * 2000)
    with zipfile.ZipFile("bomb.zip", "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr("p.csv", b"0" * 70 * 2**20)
    Path("cut.gz").write_bytes(gzip.compress(CLEAN.encode())[:-9])
    for name, cause in {"bomb.gz": "expands", "bomb.zip": "expands", "cut.gz": "cannot be read"}.items():
        with pytest.raises(UserError, match=cause):
            read(name)
    assert table.MAX_PANEL > 10_000 * 60 * 252
    for module, limit in ((table, "MAX_PANEL"), (cells, "MAX_COLUMNS")):
        monkeypatch.setattr(module, limit, 2)
        with pytest.raises(UserError, match="limit of 2 "):
            read(write("p.csv", CLEAN))
