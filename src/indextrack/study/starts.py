"""The side accounts, which follow the plain rule from every start year, since one start proves little."""

from dataclasses import asdict, astuple

import numpy as np

from indextrack import archive
from indextrack.config.defaults import Config
from indextrack.config.study import Study
from indextrack.fund.costs import Costs
from indextrack.market.market import Market
from indextrack.market.windows import Window
from indextrack.report.start_years import AMPLE_GAINS
from indextrack.study.storage import provenance
from indextrack.study.storage.records import StoredStart, TaskId
from indextrack.study.tasks import Task, is_a_taxed_account

_LONGEST_HALT = 10  # days; a stock without a price for so long has ended
_PLAIN_FUND = {
    "in_kind": False,
    "flows": None,
    "rebalance_days": None,
    "whole_shares": False,
    "dividends": "cash",
    "sold_at_end": True,
}


def side_accounts(config: Config, windows: list[Window], scope: str) -> list[Task]:
    """A task for each start and owner, the longest first. `scope` is the fingerprint of the data and the code."""
    mandate = Study(config).mandate
    if not (is_a_taxed_account(mandate) and mandate.fund.other_starts):
        return []
    tax, owners = mandate.tax, {"without_gains": 0.0}
    if not tax.is_paid_at_the_trade:  # which reads no outside gains
        owners["with_gains"] = tax.outside_gains or AMPLE_GAINS
    configs = {owner: _plain(config, owner, gains) for owner, gains in owners.items()}
    return [_task(configs[owner], owner, windows[first:], scope) for first in range(len(windows)) for owner in owners]


def _plain(config: Config, owner: str, outside_gains: float) -> Config:
    """The study on the cheapest terms that keep its tax. The rule takes the owner's name, which names its folder."""
    return config | {
        "methods": [owner],
        "method": {owner: config["method"]["harvest"]},
        "holdings": None,
        "objective": config["objective"] | {"cash_rule": 0.0},
        "costs": asdict(Costs.free()),
        "tax": config["tax"] | {"outside_gains": outside_gains, "gains_budget": None},
        "fund": config["fund"] | _PLAIN_FUND,
        "limits": dict.fromkeys(config["limits"]) | {"exclude": config["limits"]["exclude"]},
    }


def _task(config: Config, owner: str, windows: list[Window], scope: str) -> Task:
    rule = config["method"][owner]
    terms = {
        "scope": scope,
        "mandate": Study(config).terms,
        "rule": [rule, provenance.outside_code(rule)],
        "windows": [astuple(window) for window in windows],
    }
    task_id = TaskId(owner, windows[0], 0, scope, archive.digest(terms))
    return Task(config, task_id, StoredStart, resamples=None, flows=np.zeros(0), policy=None, handovers={})


def panel_facts(market: Market, windows: list[Window]) -> dict[str, int]:
    """What the report needs to know of the test days to say what the data flatters."""
    test = market.take(slice(windows[0].start, windows[-1].end + 1))
    priced, actions = ~np.isnan(test.adjusted), test.entitlements
    traded = priced.any(axis=0)
    ended = ~priced[-test.rows(_LONGEST_HALT) :].any(axis=0)
    if test.delisted is not None:
        ended |= test.delisted[-1]
    if actions is not None:
        ended |= np.isin(np.arange(len(test.assets)), actions.columns[actions.merges])
    return {
        "stocks": int(traded.sum()),
        "ended": int((traded & ended).sum()),
        "dividends": 0 if actions is None else int(np.count_nonzero(actions.dividends)),
    }
