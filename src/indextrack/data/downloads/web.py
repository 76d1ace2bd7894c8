"""FRED's series and French's library, named as fred:VIXCLS and french:49_Industry_Portfolios_daily."""

import re
import time
from pathlib import Path

from indextrack.data.downloads.cache import Counts, Download, Unavailable, count_values
from indextrack.data.reading.options import Reading
from indextrack.data.reading.read import read_table
from indextrack.errors import UserError

_LARGEST_REPLY = 2**30
_SLOWEST_REPLY = 20  # time-outs for a whole reply, against a server that trickles
_BLOCK_BYTES = 2**14
_WORTH_RETRYING = (408, 429)  # Request Timeout, Too Many Requests


def is_address(location: str) -> bool:
    return location.startswith(("fred:", "french:"))


def fetch(location: str, download: Download) -> Path:
    service, _, name = location.partition(":")
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise UserError(f"{location} does not name a series; fred:DTB3 and french:F-F_Research_Data_Factors do.")
    url = {"fred": download.fred_url, "french": download.french_url}[service].replace("NAME", name)
    file = f"{name}.{'csv' if service == 'fred' else 'zip'}"

    def into(folder: Path) -> Counts:
        _save(url, folder / file, location, download.timeout)
        try:
            table = read_table(folder / file, Reading(table=1))
            return count_values(table, table.choose("value"))
        except UserError as error:
            raise Unavailable(f"the reply for {name} is not a table of values ({error})") from None

    return download.cached(service, {"url": url}, into) / file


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
