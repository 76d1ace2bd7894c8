"""Peng's presets say when the data gives them another history than his."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.study import checks

from cases import LATEST_RELEASE, first_window, market, write


def since(day, step=1):
    dates = np.arange(day, "2022-01-01", dtype="M8[D]")
    dates = dates[np.is_busday(dates)][::step]
    prices = np.exp(np.random.default_rng(0).normal(0, 0.01, (len(dates), 3)).cumsum(axis=0))
    return market(prices, dates=dates, periods_per_year=252 // step)


def alert(data, *overrides):
    found = [each for each in checks.remarks(Study(compose(overrides)), data)[0] if "protocol" in each]
    assert len(found) <= 1
    return "".join(found)


@pytest.mark.parametrize(
    ("preset", "day", "earlier", "long", "later", "short"),
    [
        ("peng", "1975-01-02", "1970-01-02", None, "1990-01-02", "windows 2005 to 2019"),
        ("peng_value", "1990-01-02", "1975-01-02", "2005 to 2009", "1992-01-02", "windows 2005 to 2011"),
        ("peng_dow", "1990-01-02", "1975-01-02", "2005 to 2009", "1990-03-01", "windows 2005 to 2010"),
        ("peng_equal", "2004-02-02", "2003-05-01", "2006 to 2021", "2004-06-01", "windows 2006 to 2021"),
    ],
)
def test_only_another_history_than_his_is_named(preset, day, earlier, long, later, short):
    preset = f"preset={preset}"
    assert not alert(since(day), preset) and not alert(since(day, step=5), preset)
    said = alert(since(later), preset)
    assert short in said and f"needs data from {day}" in said and f"windows.history_from={later}" in said
    assert not alert(since(later), preset, f"windows.history_from={later}")
    said = alert(since(earlier), preset)
    assert long in said if long else not said


def test_membership_that_begins_late_is_less_history():
    data = since("1990-01-02")
    member = np.repeat(data.dates[:, None] >= np.datetime64("1996-01-02"), 3, axis=1)
    said = alert(replace(data, member=member), "preset=peng_value")
    assert said.startswith("data.membership begins on 1996-01-02") and "2005 to 2015" in said
    assert "To accept" not in said  # no value of windows.history_from would clear it


def test_other_studies_take_what_there_is():
    assert not alert(since("1990-01-02"), "windows.first=2005")
    assert not alert(since("1990-01-02"), "windows.first=2005", "windows.universe=members_throughout")


def test_an_older_projects_own_preset_is_warned_too():
    shutil.copytree(LATEST_RELEASE / "project/conf", "conf")
    assert "windows 2005 to 2014" in alert(since("1985-01-02"), "preset=peng")
    assert compose(["preset=peng", "data=wrds"])["data"] == compose(["data=wrds"])["data"]


def test_an_older_project_gets_his_dates_once_its_copies_of_the_presets_are_gone():
    shutil.copytree(LATEST_RELEASE / "project/conf", "conf", ignore=shutil.ignore_patterns("peng*"))
    data = compose(["preset=peng_value", "data=wrds"])["data"]
    assert (data["start"], data["vix"], data["rate"]) == ("1990-01-02", "wrds:vix", "wrds:tbill")


def test_a_preset_built_on_his_has_his_data():
    write("conf/config.yaml", "windows: {}\n")
    write("conf/preset/mine.yaml", "# @package _global_\ndefaults: [peng_value, _self_]\nseeds: 2\n")
    his = compose(["preset=peng_value", "data=wrds"])["data"]
    assert his["index"] == "spindx" and compose(["preset=mine", "data=wrds"])["data"] == his


def test_the_presets_leave_other_sources_alone():
    assert compose(["preset=peng_value", "data=synthetic"])["data"] == compose(["data=synthetic"])["data"]
    write("conf/config.yaml", "windows: {}\ndata: {_target_: mine.Source}\n")  # no choice among the sources
    assert compose(["preset=peng_value"])["data"] == {"_target_": "mine.Source"}


def test_the_equal_weight_index_gets_table_1s_stocks_from_spells_that_began_by_the_long_windows_start():
    data = since("2004-02-02")
    spells = "asset,start_date,end_date\nA,1980-01-02,\nB,1990-01-02,\n"
    for rows, stocks in ((f"{spells}C,1995-06-01,\n", ("A", "B", "C")), (spells, ("A", "B"))):
        study = Study(compose(["preset=peng_equal", f"data.membership={write('members.csv', rows)}"]))
        known = study.source._with_membership(data, Path("members.csv"), study.source.reading("membership"))
        assert first_window(study, known)[0].assets == stocks
