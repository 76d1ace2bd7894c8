import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from browsing import browser

from indextrack.report.formats.export import to_latex, to_markdown
from indextrack.study import stages

from cases import SMALL_SCENARIO, STEERING, cli, study, synthetic

NAMES = ("<script>alert(1)</script>", "=1+1", '<a href="x">y</a>', "$a$ & é")


@pytest.fixture
def visit():
    """Opens a file, shows every option of every choice, and fails on any request, dialog or console error."""
    trouble = []
    with browser(1300, 800) as page:
        page.on("request", lambda request: request.url.endswith("report.html") or trouble.append(request.url))
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())

        def open_file(path):
            page.goto(Path(path).absolute().as_uri())
            for choice in page.locator("select").all():
                for place in reversed(range(choice.locator("option").count())):
                    choice.select_option(index=place)
            page.wait_for_function("() => [...document.querySelectorAll('.chart')].every(c => c.querySelector('svg'))")
            return page

        yield open_file
    assert trouble == []


def test_the_report_in_a_browser(visit):
    market = replace(synthetic("data.assets=4"), assets=NAMES, warnings=(f"About {NAMES[0]}.",))
    results = stages.run(study("methods=[equal,rolling,adaptive,ppo,a2c]", "tax=italy", STEERING), market)
    page = visit("results/report.html")
    best = results.summary.sort_values("error").iloc[0]
    assert page.inner_text(".verdict").startswith(f"{best['method']} has the lowest score")
    first_row = page.locator("table[data-name=ranking] tbody tr").first.locator("th, td").all_inner_texts()
    assert float(first_row[1]) == pytest.approx(best["rte"] * 252**0.5 * 1e4, rel=0.005)
    assert set(NAMES) <= set(page.locator(".legendtext").all_text_contents())
    assert f"About {NAMES[0]}." in page.inner_text("body")
    assert page.locator(".chart a[*|href]").count() == 0
    traces = page.evaluate("() => [...document.querySelectorAll('.chart')].flatMap(chart => chart.data)")
    assert len({each.get("line", each.get("marker"))["color"] for each in traces if each["name"] == "rolling"}) == 1
    with page.expect_download() as saved:
        page.get_by_text("Markdown").first.click()
    assert saved.value.path().read_text() == Path("results/tables/ranking.md").read_text()

    assert results.choice in page.inner_text(".decision")
    for width in (1300, 400):
        page.set_viewport_size({"width": width, "height": 800})
        page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
        assert page.evaluate("document.querySelector('.lead .chart').getBoundingClientRect().bottom + scrollY") < 800

    assert {"a2c", "level of mm", "level of adaptive"} <= {each["name"] for each in traces}
    assert "pull_medium" in page.inner_text("table[data-name=responses]")

    by_method = results.table.groupby("method")
    assert by_method["anchor_error"].mean()["ppo"] == pytest.approx(by_method["error"].mean()["adaptive"])
    assert set(pd.read_csv("results/weights.csv")["asset"]) == {NAMES[0], "'=1+1", *NAMES[2:]}


def test_the_outperformance_page_in_a_browser(visit):
    cli("outperform", *SMALL_SCENARIO, "mlflow.enabled=false")
    page = visit("results/outperform/report.html")
    behind = pd.read_csv("results/outperformance.csv")["underperform"].iloc[-1]
    assert f"qd {behind:.1%}" in page.inner_text(".verdict")
    assert page.locator(".heatmaplayer image").count() == 4


def test_exports_escape_their_text():
    cells = pd.DataFrame({"a_b": ["x|y\n<b>"], "5%": ["[$1 & \\"]})
    assert to_markdown(cells) == "| a\\_b | 5% |\n| :-- | --: |\n| x\\|y \\<b\\> | \\[\\$1 \\& \\\\ |\n"
    assert re.findall(r"(.*) \\\\", to_latex(cells)) == [
        r"a\_b & 5\%",
        r"x\textbar{}y \textless{}b\textgreater{} & {[}\$1 \& \textbackslash{}",
    ]
