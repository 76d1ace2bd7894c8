"""FRED's series and French's library, named as fred:VIXCLS and french:49_Industry_Portfolios_daily."""

import re
import time
from pathlib import Path

import numpy as np

from indextrack.data.downloads.cache import Counts, Download, Earlier, Unavailable, count_values, require_complete
from indextrack.data.reading.options import Reading
from indextrack.data.reading.read import read_table
from indextrack.data.reading.table import Table
from indextrack.errors import UserError
from indextrack.messages import say

_LARGEST_REPLY = 2**30
_SLOWEST_REPLY = 20  # time-outs for a whole reply, against a server that trickles
_BLOCK_BYTES = 2**14
_LEAST_KEPT = 0.9  # a history that moves forward keeps about its length
_WORTH_RETRYING = (408, 429)  # Request Timeout, Too Many Requests


def is_address(location: str) -> bool:
    return location.startswith(("fred:", "french:", "wrds:"))


def fetch(location: str, download: Download) -> Path:
    service, _, name = location.partition(":")
    if service == "wrds":
        raise UserError(f"{location} needs data=wrds; with other data, give a file, fred:SERIES or french:DATASET.")
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise UserError(f"{location} does not name a series; fred:DTB3 and french:F-F_Research_Data_Factors do.")
    url = {"fred": download.fred_url, "french": download.french_url}[service].replace("NAME", name)
    file = f"{name}.{'csv' if service == 'fred' else 'zip'}"

    def into(folder: Path, earlier: Earlier) -> Counts:
        _save(url, folder / file, location, download.timeout)
        try:
            table = read_table(folder / file, Reading(table=1))
            counts = count_values(table, table.choose("value"))
        except UserError as error:
            raise Unavailable(f"the reply for {name} is not a table of values ({error})") from None
        if service != "fred" or not earlier.counts or not (earlier.folder / file).exists():
            return require_complete(counts, earlier.counts)
        require_complete(counts, {series: int(_LEAST_KEPT * count) for series, count in earlier.counts.items()})
        _compare_overlap(table, read_table(earlier.folder / file, Reading(table=1)), location)
        return counts

    return download.cached(service, {"url": url}, into) / file


def _compare_overlap(new: Table, old: Table, location: str) -> None:
    """FRED serves only the last ten years of some series, such as SP500, so the oldest days may be gone."""

    def counts(table: Table) -> Counts:
        shared = (table.dates >= new.dates[0]) & (table.dates <= old.dates[-1])
        known = (~np.isnan(table.panel("value")[shared])).sum(axis=0)
        return dict(zip(table.assets, known.tolist(), strict=True))

    if new.dates[0] <= old.dates[-1]:
        require_complete(counts(new), counts(old))
    if new.dates[0] > old.dates[0]:
        say(f"{location} now starts on {new.dates[0]}; the download that it replaces started on {old.dates[0]}.")


def _save(url: str, path: Path, location: str, timeout: float) -> None:
    import requests

    deadline = time.monotonic() + _SLOWEST_REPLY * timeout
    try:
        with requests.get(url, timeout=timeout, stream=True) as reply, path.open("wb") as file:
            if 400 <= reply.status_code < 500 and reply.status_code not in _WORTH_RETRYING:
                raise UserError(f"{location} was refused with status {reply.status_code}; check its name.")
            if not reply.ok:
                raise Unavailable(f"status {reply.status_code} for {location}")
            for block in reply.iter_content(_BLOCK_BYTES):
                file.write(block)
                if file.tell() > _LARGEST_REPLY or time.monotonic() > deadline:
                    raise Unavailable(f"the reply for {location} does not end")
    except requests.RequestException as error:
        raise Unavailable(f"{type(error).__name__} for {location}") from None
