"""The file of recent trades."""

import pytest

from cases import inspected, refusal, write

PLAIN = "date,asset,shares,price,total_cost\n2025-02-24,AAA,-30,70,2600\n2025-03-13,BBB,5,150,\n"
FORMS = {
    "plain": PLAIN,
    "sides, a fee and a dividend": (
        "Date,Action,Symbol,Quantity,Price,Fees & Comm,Total Cost\n02/24/2025,Sell,AAA,30,$70.10,$3.00,$2600\n"
        "03/03/2025,Qualified Dividend,BBB,,,,\n03/13/2025,Reinvest Shares,BBB,5,$150.00,,\n"
    ),
    "a cost a share, and one for the purchase": (
        "trade date;ticker;qty;price;average cost\n24.02.2025;AAA;-30;70,0;86,666667\n13.03.2025;BBB;5;150,0;150,2\n"
    ),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=list(FORMS))
def test_it_is_read_in_each_form(text, capsys):
    table = inspected(capsys, write("trades.csv", text), "--as", "history")[0]
    assert table[["date", "asset", "shares"]].to_numpy().tolist() == [
        ["2025-02-24", "AAA", -30],
        ["2025-03-13", "BBB", 5],
    ]
    assert table["price"].tolist() == pytest.approx([70, 150])
    assert float(table["total_cost"][0]) == pytest.approx(2600) and table["total_cost"][1] == ""


def test_a_list_of_sales_needs_no_sign_and_a_cost_of_zero_is_unknown(capsys):
    text = "Symbol,Date Sold,Quantity,Price,Total Cost\nAAA,2025-02-24,30,70,0\n"
    table = inspected(capsys, write("sold.csv", text), "--as", "history")[0]
    assert table[["shares", "total_cost"]].to_numpy().tolist() == [[-30, ""]]


@pytest.mark.parametrize("ending", ["", "\n"])
def test_a_header_alone_says_that_there_were_no_trades(ending, capsys):
    assert inspected(capsys, write("trades.csv", PLAIN.split()[0] + ending), "--as", "history")[0].empty


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("-30", "30"), "give a sale's shares a minus sign"),
        ("date,asset,shares,price,Gain/Loss\n2025-02-24,AAA,3,70,-2\n", "give a sale's shares a minus sign"),
        ("date,asset,shares,price,proceeds\n2025-02-24,AAA,3,70,210\n", "give a sale's shares a minus sign"),
        ("date,asset,shares,price,acquired\n2025-02-24,AAA,3,70,2021-03-15\n", "give a sale's shares a minus sign"),
        ("Symbol,Type,Date Sold,Quantity,Price\nAAA,Buy,2025-02-24,3,70\n", "Date Sold dates a sale"),
        (PLAIN.replace("total_cost", "cost basis"), "could be the cost of one share or of all"),
        (PLAIN.replace("price", "note"), "needs the columns date, asset, shares and price"),
        (PLAIN.replace("-30", ""), "must be a number of shares"),
        ("date,side,asset,shares,price\n2025-02-24,sell short,AAA,3,70\n", "is not a plain purchase or sale"),
        ("date,side,asset,shares,price\n2025-02-24,buy,AAA,-3,70\n", "is not a plain purchase or sale"),
        ("date,way,asset,shares,price\n2025-02-24,sold,AAA,3,70\n", "looks like a side"),
    ],
)
def test_what_could_be_misread_is_refused(text, message, capsys):
    assert message in refusal(capsys, "inspect", write("trades.csv", text), "--as", "history")
