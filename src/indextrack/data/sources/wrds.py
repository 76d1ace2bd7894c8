"""CRSP from WRDS, over PostgreSQL. libpq itself finds the credentials, so they never pass through the config."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple

from indextrack.data.downloads.cache import Counts, Earlier, Unavailable, count_values, require_complete
from indextrack.data.lists import membership
from indextrack.data.reading.options import Reading
from indextrack.data.reading.read import read_table
from indextrack.data.sources.files import Service
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.settings import Count, Positive, settings

_DAYS = "BETWEEN %(start)s AND %(end)s"
_CHOSEN = "permno = ANY(%(permnos)s)"
_QUERIES = {
    "ciz": {
        "members": "SELECT permno, mbrstartdt, mbrenddt FROM {crsp}.dsp500list_v2 WHERE EXISTS "
        f"(SELECT FROM {{crsp}}.dsp500_v2 WHERE caldt {_DAYS} AND caldt BETWEEN mbrstartdt AND mbrenddt)",
        "index": f"SELECT caldt, {{index}} FROM {{crsp}}.dsp500_v2 WHERE caldt {_DAYS}",
        "stocks": "SELECT permno, dlycaldt, dlyprc, dlyret, dlyretx, dlyvol, dlycap, dlydelflg FROM {crsp}.dsf_v2 "
        f"WHERE dlycaldt {_DAYS} AND {_CHOSEN}",
    },
    "legacy": {
        "members": "SELECT permno, start, ending FROM {crsp}.dsp500list WHERE EXISTS "
        f"(SELECT FROM {{crsp}}.dsp500 WHERE caldt {_DAYS} AND caldt BETWEEN start AND ending)",
        "index": f"SELECT caldt, {{index}} FROM {{crsp}}.dsp500 WHERE caldt {_DAYS}",
        "stocks": "SELECT permno, date, prc, ret, retx, vol, shrout FROM {crsp}.dsf "
        f"WHERE date {_DAYS} AND {_CHOSEN}",
        "delistings": f"SELECT permno, dlstdt, dlstcd, dlret, dlretx FROM {{crsp}}.dsedelist WHERE {_CHOSEN}",
    },
}
# The dsp500 tables need a subscription to CRSP's indexes; these come with its stocks. Only sprtrn and spindx are the
# same in both, since vwretd and the others cover the whole market here.
_SP500_QUERIES = {
    "ciz": f"SELECT dlycaldt AS caldt, {{index}} FROM {{crsp}}.wrds_dailyindexret_query WHERE dlycaldt {_DAYS}",
    "legacy": f"SELECT date AS caldt, {{index}} FROM {{crsp}}.dsi WHERE date {_DAYS}",
}


class _Series(NamedTuple):
    """A series from a library other than CRSP, with the setting that gives it to a user who lacks that library."""

    library: str
    query: str
    substitute: str


_SERIES = {
    "wrds:vix": _Series(
        "Cboe's indexes",
        "SELECT date, vix FROM cboe.cboe WHERE vix IS NOT NULL AND date <= %(end)s ORDER BY 1",
        "data.vix=fred:VIXCLS",
    ),
    # rf is the bill's return over a month, as a fraction, so it is known only once the month is over. The percent
    # sign makes the file independent of data.rate_unit.
    "wrds:tbill": _Series(
        "the Fama-French factors",
        "SELECT (date_trunc('month', date::timestamp) + interval '1 month')::date AS date, "
        "round(1200 * rf::numeric, 6) || '%%' AS tbill FROM ff.factors_monthly "
        "WHERE rf IS NOT NULL AND date <= %(end)s ORDER BY 1",
        "data.rate=french:F-F_Research_Data_Factors_daily",
    ),
}


@settings
class WRDS(Service):
    """CRSP's daily stock file and the S&P 500, from the database of WRDS."""

    permnos: tuple[Count, ...] | None
    index: Literal["sprtrn", "spindx", "vwretd", "vwretx", "ewretd", "ewretx"]
    start: date
    end: date
    layout: Literal["ciz", "legacy"]
    host: str
    port: Count
    database: str
    library: str
    sslmode: Literal["disable", "prefer", "require", "verify-ca", "verify-full"]
    query_timeout: Positive

    def __post_init__(self) -> None:
        for location in self.locations():
            if location.startswith("wrds:") and location not in _SERIES:
                raise UserError(f"{location} does not name a series; data.vix=wrds:vix and data.rate=wrds:tbill do.")

    def load(self) -> Market:
        # A library that the subscription lacks should be found before the long download of the stocks.
        for location in self.locations():
            if location in _SERIES:
                self.path(location)
        return super().load()

    def path(self, location: str) -> Path:
        if location not in _SERIES:
            return super().path(location)
        name = location.removeprefix("wrds:")

        def fetch(folder: Path, earlier: Earlier) -> Counts:
            return require_complete({name: self._fetch_series(location, folder / f"{name}.csv")}, earlier.counts)

        request = [location, self.end, self.host, self.database]
        return self.download.cached("wrds", {"request": list(map(str, request))}, fetch) / f"{name}.csv"

    def downloaded(self) -> Path:
        request = [self.permnos, self.index, self.start, self.end, self.layout, self.host, self.database, self.library]
        return self.download.cached("wrds", {"request": list(map(str, request))}, self._fetch)

    def stocks_and_index(self) -> Market:
        folder = self.downloaded()
        delistings = folder / "delistings.csv" if self.layout == "legacy" else None
        if delistings and len(delistings.read_bytes().splitlines()) == 1:  # none of the chosen stocks has left
            delistings = None
        market = self.from_files(folder / "stocks.csv", folder / "index.csv", delistings=delistings)
        if self.permnos:
            return market
        spells = membership.read_membership(folder / "members.csv", Reading("membership"))
        member, warnings = membership.on_market(spells, market)
        return replace(market, member=member).warned(*warnings)

    @contextmanager
    def _connected(self) -> Iterator[Any]:
        """A connection. Inside, the database's errors become ours."""
        import psycopg

        try:
            with psycopg.connect(
                host=self.host,
                port=self.port,
                dbname=self.database,
                sslmode=self.sslmode,
                user=os.environ.get("WRDS_USERNAME"),
                password=os.environ.get("WRDS_PASSWORD"),
                connect_timeout=max(round(self.download.timeout), 2),
            ) as connection:
                connection.execute("SELECT set_config('statement_timeout', %s, false)", [f"{self.query_timeout}s"])
                yield connection
        except psycopg.Error as error:
            raise self._failure(error) from None

    def _fetch_series(self, location: str, path: Path) -> int:
        """Write one of `_SERIES` to a file, and return its number of rows."""
        from psycopg import errors, sql

        series = _SERIES[location]
        with self._connected() as connection:
            try:
                return _copy_rows(connection, sql.SQL(series.query), {"end": self.end}, path)
            except (errors.InsufficientPrivilege, errors.UndefinedTable, errors.UndefinedColumn) as error:
                setting = series.substitute.partition("=")[0]
                raise UserError(
                    f"WRDS refused {location}: {_reason(error)}. It needs a subscription to {series.library}. Set "
                    f"{series.substitute} or a file of your own, or do without it with {setting}=null."
                ) from None

    def _fetch(self, folder: Path, earlier: Earlier) -> Counts:
        with self._connected() as connection:
            permnos, rows = self._copy(connection, folder)
        found = count_values(read_table(folder / "stocks.csv", Reading()), "return") if rows["stocks"] else {}
        counts = dict.fromkeys(map(str, permnos), 0) | found | {self.index: rows["index"], "stocks": rows["stocks"]}
        return require_complete(counts, earlier.counts)

    def _failure(self, error: Exception) -> Exception:
        """Only a lost or refused connection is worth another try."""
        from psycopg import OperationalError, errors

        reason = _reason(error)
        if isinstance(error, errors.ConnectionTimeout):  # each try would send another request to the user's phone
            return UserError(
                f"WRDS did not complete the login within data.download.timeout={self.download.timeout:g} seconds. "
                "It may be waiting for Duo: approve the request and run again, or allow more time."
            )
        if isinstance(error, errors.QueryCanceled):
            return UserError(
                f"WRDS stopped a query: {reason}. Raise data.query_timeout={self.query_timeout:g}, "
                "or ask for less with data.start, data.end or data.permnos."
            )
        if isinstance(error, errors.InsufficientPrivilege):
            return UserError(
                f"WRDS refused: {reason}. The S&P 500's members and their returns need a subscription to CRSP's "
                "indexes; data.permnos with data.index=sprtrn needs only that to its stocks."
            )
        if isinstance(error, OperationalError) and not re.search("password|authentication", reason):
            return Unavailable(reason)
        return UserError(
            f"WRDS refused: {reason}. Check PGUSER with PGPASSWORD or ~/.pgpass, data.library and data.layout."
        )

    def _copy(self, connection: Any, folder: Path) -> tuple[list[int], dict[str, int]]:
        """Each query's rows into a CSV file. Returns the stocks asked for, and how many rows each file got."""
        from psycopg import sql

        names = {"crsp": sql.Identifier(self.library), "index": sql.Identifier(self.index)}
        texts = dict(_QUERIES[self.layout])
        if self.permnos and self.index in ("sprtrn", "spindx"):
            texts["index"] = _SP500_QUERIES[self.layout]
        queries = {name: sql.SQL(text).format(**names) for name, text in texts.items()}
        values: dict[str, Any] = {"start": self.start, "end": self.end, "permnos": list(self.permnos or ())}
        if self.permnos:
            del queries["members"]
        else:
            values["permnos"] = sorted({int(row[0]) for row in connection.execute(queries["members"], values)})
        rows = {name: _copy_rows(connection, query, values, folder / f"{name}.csv") for name, query in queries.items()}
        return values["permnos"], rows


def _copy_rows(connection: Any, query: Any, values: dict[str, Any], path: Path) -> int:
    """Stream a query's rows into a CSV file, and return their number."""
    from psycopg import sql

    statement = sql.SQL("COPY ({}) TO STDOUT (FORMAT csv, HEADER)").format(query)
    with connection.cursor() as cursor, path.open("wb") as file:
        with cursor.copy(statement, values) as blocks:
            file.writelines(blocks)
        return int(cursor.rowcount)


def _reason(error: Exception) -> str:
    """The first line of the database's message, without the user's name."""
    return re.sub(r'(user|role) "[^"]*"', "the user", str(error).strip().splitlines()[0])
