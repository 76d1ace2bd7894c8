"""A known account, membership and table of prices, written in random combinations of real layouts."""

import csv
import io

import numpy as np
import pandas as pd

TICKERS = ["ALFA", "BETA", "GAMA", "DELT-B", "NA", "T", "LOW", "SUM", "ID", "CASH", "KEY", "ALL", "TRUE", "ON"]
DAYS = pd.bdate_range("2024-03-13", periods=14)
CHANGES = pd.to_datetime(["2021-01-19", "2022-03-21", "2023-06-20"])


def pick(rng, *options):
    return options[rng.integers(len(options))]


def some_tickers(rng):
    return [str(name) for name in rng.choice(TICKERS, rng.integers(5, 9), replace=False)]


def saved(rng, rows, titles=True):
    """Rows of cells as the bytes of a file, in some dialect. Numbers are floats or integers."""
    delimiter = pick(rng, ",", ",", ";", "\t")
    comma, grouped = delimiter == ";" and rng.random() < 0.7, rng.random() < 0.3

    def spelt(cell):
        if not isinstance(cell, float):
            return cell
        text = f"{cell:,.2f}" if grouped else f"{cell:.2f}"
        return text.translate(str.maketrans(",.", ".,")) if comma else text

    if titles and rng.random() < 0.3:
        rows = [["Made-up export of 15 March"], [], *rows]
    if rng.random() < 0.3:
        rows = [*rows, [], ["Small print, with commas, stands here."], [], ["More of it\nover two lines."]]
    if rng.random() < 0.2:
        rows = [[*row, ""] if len(row) > 1 else row for row in rows]
    text = io.StringIO()
    quoting = pick(rng, csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=pick(rng, "\n", "\r\n"))
    writer.writerows([map(spelt, row) for row in rows])
    return text.getvalue().encode(pick(rng, "utf-8", "utf-8", "utf-8-sig", "utf-16"))


def date_form(rng):
    return pick(rng, "%Y-%m-%d", "%Y%m%d", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y")


def account(rng):
    """The shares by asset, and a file."""
    shares = {name: int(rng.integers(2, 3000)) for name in some_tickers(rng)}
    lots = [
        (name, part)
        for name, count in shares.items()
        for part in ([count // 3 + 1, count - count // 3 - 1] if count > 9 and rng.random() < 0.4 else [count])
    ]
    total = 30.0 * sum(shares.values())
    kind = pick(
        rng, "plain", "lots", "fidelity", "schwab", "vanguard", "ib", "degiro", "trades", "summaries", "two days"
    )
    if kind in ("plain", "lots"):
        header = [pick(rng, "asset", "Symbol", "Ticker"), pick(rng, "shares", "Quantity", "Qty")]
        rows = [header, *map(list, shares.items() if kind == "plain" else lots)]
        rows += pick(rng, [], [["Total", sum(shares.values())]])
    elif kind == "fidelity":
        rows = [["Account Number", "Symbol", "Description", "Quantity", "Last Price", "Current Value", "Type"]]
        rows.append(["X1", "SWEEP**", "HELD IN MONEY MARKET", "", "", 500.0, "Cash"])
        rows += [
            [f"X{place % 2}", name, "A CORP", count, 30.0, 30.0 * count, pick(rng, "Cash", "Margin")]
            for place, (name, count) in enumerate(lots)
        ]
        rows.append(["X1", "Pending Activity", "", "", "", -25.0])
    elif kind == "schwab":
        rows = [["Positions for All-Accounts as of 05:00 PM ET, 03/15/2024"]]
        for number in range(2):
            rows += [[], [f"Sample ...00{number}"], ["Symbol", "Description", "Qty (Quantity)", "Mkt Val", "Reinvest?"]]
            rows += [[name, "A CORP", count, 30.0 * count, pick(rng, "Yes", "No")] for name, count in lots[number::2]]
            rows += [["Cash & Cash Investments", "--", "--", 500.0, "--"], ["Account Total", "--", "--", total]]
    elif kind == "vanguard":
        rows = [["Account Number", "Investment Name", "Symbol", "Shares", "Share Price", "Total Value"]]
        rows += [["1", "A CORP", name, count, 30.0, 30.0 * count] for name, count in shares.items()]
        rows += [["1", "FEDERAL MONEY MARKET FUND", "MMKXX", 500, 1.0, 500.0], [], []]
        rows += [["Account Number", "Trade Date", "Transaction Type", "Symbol", "Shares"]]
        rows += [["1", "2024-03-13", "Buy", name, 1] for name in shares]
    elif kind == "ib":
        rows = [["Statement", "Header", "Field Name", "Field Value"], ["Statement", "Data", "Title", "Activity"]]
        header = ["Open Positions", "Header", "DataDiscriminator", "Asset Category", "Symbol", "Quantity", "Value"]
        rows.append(header)
        for name, count in shares.items():
            parts = [("Summary", count), *(("Lot", part) for own, part in lots if own == name)]
            rows += [["Open Positions", "Data", level, "Stocks", name, part, 30.0 * part] for level, part in parts]
        rows += [["Open Positions", "Total", "", "Stocks", "", "", total], header]
        rows.append(["Open Positions", "Data", "Summary", "Equity and Index Options", "ALFA 15MAR24 30 C", -1, -50.0])
        rows += [["Trades", "Header", "Symbol", "Quantity", "Proceeds"], ["Trades", "Data", "ALFA", 5, -150.0]]
    elif kind == "degiro":
        rows = [["Product", "Symbol/ISIN", "Amount", "Closing", "Local value", "", "Value in EUR"]]
        rows.append(["CASH & CASH FUND & FTX CASH (EUR)", "", "", "", "EUR", 12.5, 12.5])
        rows += [["A CORP", name, count, 30.0, "EUR", 30.0 * count, 30.0 * count] for name, count in shares.items()]
    elif kind == "trades":
        side, words = (
            pick(rng, "Side", "Trans Code", "Kind", "B/S"),
            pick(rng, ("Buy", "Sell"), ("B", "S"), ("BOT", "SLD")),
        )
        rows = [["Symbol", side, "Quantity"]]
        rows += [row for name, count in shares.items() for row in ([name, words[0], count + 7], [name, words[1], 7])]
    elif kind == "summaries":
        rows = [["Symbol", "Quantity"], *map(list, shares.items()), *map(list, lots)]
    else:
        rows = [["Date", "Symbol", "Quantity"]]
        rows += [
            [day, name, count + extra]
            for day, extra in (("2024-02-15", 5), ("2024-03-15", 0))
            for name, count in shares.items()
        ]
    return shares, saved(rng, rows, titles=kind != "schwab")


def membership(rng):
    """Whether each asset is a member from each of CHANGES, and a file."""
    names, form = some_tickers(rng), date_form(rng)
    member = pd.DataFrame(True, CHANGES, names)
    member.iloc[1:, 0] = member.iloc[:1, 1] = member.iloc[:2, 2] = False
    member.iloc[1, 3] = rng.random() < 0.5
    before = member.shift(fill_value=False)
    days = {day: day.strftime(form) for day in CHANGES}
    yes, no = pick(rng, (1, 0), ("TRUE", "FALSE"), ("Y", "N"))
    kind = pick(rng, "spells", "events", "changes", "flags", "flagged changes", "lists", "joined", "matrix", "turned")
    changed = [(day, name) for day in CHANGES for name in names if member.loc[day, name] != before.loc[day, name]]
    if kind == "spells":
        rows, open_end = (
            [pick(rng, ["ticker", "start_date", "end_date"], ["Symbol", "From", "To"])],
            pick(rng, "", "9999-12-31", "present"),
        )
        for name in names:
            bounds = [days[day] for day, own in changed if own == name]
            rows += [[name, start, end] for start, end in zip(bounds[::2], [*bounds[1::2], open_end], strict=False)]
    elif kind in ("events", "changes"):
        words = pick(rng, ("added", "removed"), ("Addition", "Deletion"), ("in", "out"), ("+", "-"))
        rows = [["date", "ticker", pick(rng, "action", "what")]]
        rows += [
            [days[day], name, words[not member.loc[day, name]]]
            for day, name in changed
            if kind == "events" or day > CHANGES[0]
        ]
    elif kind in ("flags", "flagged changes"):
        pairs = changed if kind != "flags" else [(day, name) for day in CHANGES for name in names]
        rows = [["date", "asset", pick(rng, "member", "in_index", "ok")]]
        rows += [[days[day], name, yes if member.loc[day, name] else no] for day, name in pairs]
    elif kind == "lists":
        rows = [["date", "ticker"], *([days[day], name] for day in CHANGES for name in names if member.loc[day, name])]
    elif kind == "joined":
        join = pick(rng, ",".join, " ".join, "|".join, str)
        rows = [
            ["date", "tickers"],
            *([days[day], join([name for name in names if member.loc[day, name]])] for day in CHANGES),
        ]
    else:
        no = pick(rng, no, "")
        rows = [["date", *names], *([days[day], *(yes if each else no for each in member.loc[day])] for day in CHANGES)]
        if kind == "turned":
            rows = [["ticker", *row[1:]] if row[0] == "date" else list(row) for row in zip(*rows, strict=True)]
    return member, saved(rng, rows)


def prices(rng):
    """The closes, and a file. A file of one stock does not name it."""
    names, form = some_tickers(rng), date_form(rng)
    closes = pd.DataFrame(
        rng.uniform(20, 2000, len(names)) * rng.lognormal(0, 0.02, (len(DAYS), len(names))).cumprod(axis=0), DAYS, names
    ).round(2)
    kind = pick(rng, "wide", "long", "epoch", "one stock", "series", "datastream", "compustat", "live")

    def day(date):
        return date.value // pick_unit if kind == "epoch" else date.strftime(form)

    pick_unit = pick(rng, 1, 10**6, 10**9)
    wide = [[day(date), *map(float, row)] for date, row in closes.iterrows()]
    if kind in ("wide", "live"):
        stray = [pick(rng, "14:32", ""), *[1.5] * len(names)]
        rows = (
            [["Date", *names], *pick(rng, wide, wide[::-1])]
            if kind == "wide"
            else [["Date", *names], *pick(rng, [stray, *wide], [*wide, stray])]
        )
    elif kind in ("long", "epoch"):
        rows = [["ticker", "volume", "close", "timestamp" if kind == "epoch" else "date"]]
        rows += [[name, 41000, float(closes.loc[date, name]), day(date)] for date in DAYS for name in names]
    elif kind == "compustat":
        rows = [["gvkey", "datadate", "tic", "ajexdi", "prccd", "trfd"]]
        rows += [
            ["001", day(date), name, 1 + (date < DAYS[5]), float(closes.loc[date, name]) * (1 + (date < DAYS[5])), 1]
            for date in DAYS
            for name in names
        ]
    elif kind == "datastream":
        rows = [
            ["Name", *names],
            ["Code", *(f"90000{place}(P)" for place in range(len(names)))],
            ["CURRENCY", *["U$"] * len(names)],
            *wide,
        ]
    elif kind == "series":
        for place, name in enumerate(names):
            closes.loc[DAYS[: place % 3], name] = np.nan
        own = [[[day(date), float(value), ""] for date, value in closes[name].dropna().items()] for name in names[::-1]]
        rows = [[cell for name in names[::-1] for cell in (name, "", "")], ["Date", "PX_LAST", ""] * len(names)]
        rows += [
            [cell for each in own for cell in (each[row] if row < len(each) else ["", "", ""])]
            for row in range(len(DAYS))
        ]
    else:
        closes = closes.iloc[:, :1].set_axis(["file"], axis=1)
        close = closes["file"]
        opening = close.shift().fillna(close) * rng.lognormal(0, 0.003, len(DAYS))
        fields = opening, np.maximum(opening, close) * 1.005, np.minimum(opening, close) * 0.995, close
        header = pick(
            rng,
            ["Open", "High", "Low", "Close"],
            ["시가", "고가", "저가", "종가"],
            ["açılış", "yüksek", "düşük", "kapanış"],
            ["A", "B", "D", "E"],
        )
        rows = [["Date", *header, "x"], *([day(date), *(float(each[date]) for each in fields), 41000] for date in DAYS)]
    return closes, saved(rng, rows)
