"""Whatever the layout, a file is read right or refused. Most are read."""

from pathlib import Path

import layouts
import numpy as np
import pytest

from indextrack import UserError
from indextrack.data import inspection
from indextrack.data.lists import inspection as of_lists
from indextrack.data.reading.options import Reading
from indextrack.data.reading.read import read_table

FILE = Path("file.csv")


def holdings_are_right(shares):
    return of_lists.read(FILE, Reading("holdings")).table.set_index("asset")["shares"].to_dict() == shares


def members_are_right(member):
    found = member & False
    for asset, start, end in of_lists.read(FILE, Reading("membership")).table.to_numpy():
        found.loc[(found.index >= start) & (found.index < (end or "2100")), asset] = True
    return found.equals(member)


def prices_are_right(closes):
    found = inspection.values(read_table(FILE, Reading())).pivot(index="date", columns="asset", values="value")
    expected = closes.sort_index(axis=1).set_axis(closes.index.strftime("%Y-%m-%d"))
    same_labels = found.index.equals(expected.index) and found.columns.equals(expected.columns)
    return same_labels and np.allclose(found, expected, equal_nan=True)


@pytest.mark.parametrize(
    ("make", "is_right", "least_read"),
    [
        (layouts.account, holdings_are_right, 0.6),
        (layouts.membership, members_are_right, 0.65),
        (layouts.prices, prices_are_right, 0.85),
    ],
    ids=["account", "membership", "prices"],
)
def test_no_file_is_misread(make, is_right, least_read):
    """The layouts include some that must be refused, such as lists of trades."""
    read = 0
    for seed in range(250):
        truth, content = make(np.random.default_rng(seed))
        FILE.write_bytes(content)
        try:
            assert is_right(truth), f"seed {seed}"
            read += 1
        except UserError:
            pass
    assert read > least_read * 250
