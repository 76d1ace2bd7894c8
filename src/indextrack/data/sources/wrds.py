"""CRSP from WRDS, over PostgreSQL. libpq itself finds the credentials, so they never pass through the config."""

import os
import re
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, Literal

from indextrack.data.downloads.cache import Counts, Unavailable, count_values
from indextrack.data.membership import read_membership
from indextrack.data.reading.options import Reading
from indextrack.data.reading.read import read_table
from indextrack.data.sources.files import Tables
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


@settings
class WRDS(Tables):
    permnos: tuple[Count, ...] | None
    index: Literal["sprtrn", "vwretd", "vwretx", "ewretd", "ewretx"]
    start: date
    end: date
    layout: Literal["ciz", "legacy"]
    host: str
    port: Count
    database: str
    library: str
    sslmode: Literal["disable", "prefer", "require", "verify-ca", "verify-full"]
    query_timeout: Positive

    def stocks_and_index(self) -> Market:
        request = [self.permnos, self.index, self.start, self.end, self.layout, self.host, self.database, self.library]
        folder = self.download.cached("wrds", {"request": list(map(str, request))}, self._fetch)
        delistings = folder / "delistings.csv" if self.layout == "legacy" else None
        market = self.from_files(folder / "stocks.csv", folder / "index.csv", delistings=delistings)
        if self.permnos:
            return market
        member, warnings = read_membership(folder / "members.csv", Reading("membership"), market)
        return replace(market, member=member).warned(*warnings)

    def _fetch(self, folder: Path) -> Counts:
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
                permnos, rows = self._copy(connection, folder)
        except psycopg.Error as error:
            reason = re.sub(r'(user|role) "[^"]*"', "the user", str(error).strip().splitlines()[0])
            if isinstance(error, psycopg.OperationalError) and not re.search("password|authentication", reason):
                raise Unavailable(reason) from None
            raise UserError(
                f"WRDS refused: {reason}. Check PGUSER with PGPASSWORD or ~/.pgpass, data.library and data.layout."
            ) from None
        found = count_values(read_table(folder / "stocks.csv", Reading()), "return") if rows["stocks"] else {}
        return dict.fromkeys(map(str, permnos), 0) | found | {self.index: rows["index"], "stocks": rows["stocks"]}

    def _copy(self, connection: Any, folder: Path) -> tuple[list[int], dict[str, int]]:
        """Each query's rows into a CSV file. Returns the stocks asked for, and how many rows each file got."""
        from psycopg import sql

        names = {"crsp": sql.Identifier(self.library), "index": sql.Identifier(self.index)}
        queries = {name: sql.SQL(text).format(**names) for name, text in _QUERIES[self.layout].items()}
        values: dict[str, Any] = {"start": self.start, "end": self.end, "permnos": list(self.permnos or ())}
        if self.permnos:
            del queries["members"]
        else:
            values["permnos"] = sorted({int(row[0]) for row in connection.execute(queries["members"], values)})
        rows = {}
        for name, query in queries.items():
            statement = sql.SQL("COPY ({}) TO STDOUT (FORMAT csv, HEADER)").format(query)
            with connection.cursor() as cursor, (folder / f"{name}.csv").open("wb") as file:
                with cursor.copy(statement, values) as blocks:
                    file.writelines(blocks)
                rows[name] = cursor.rowcount
        return values["permnos"], rows
