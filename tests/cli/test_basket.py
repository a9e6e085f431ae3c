"""`send --file basket.csv`, and `--dry-run`."""

import pytest

from tests.support.command import write_profile

LINES = ["buy 1500 XYZ @ 99.5 gtc as A", "sell 2 ABC mkt account 007"]
CLEAN = "side,qty,symbol,price,tif,account,name\nbuy,1500,XYZ,99.5,gtc,,A\nsell,2,ABC,mkt,,007,\n"


@pytest.fixture
def send(fixdesk, tmp_path):
    def run(text, *more, encoding="utf-8", name="basket.csv"):
        (path := tmp_path / name).write_bytes(text.encode(encoding))
        return fixdesk("send", "uat", "--file", path, "--json", *more)

    return run


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace("1500", '"1,500"').replace("e\n", "e,Notes\n"), "utf-8"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (f'Ordres, "été\n,,,\n\n{CLEAN},,,\n\n', "cp1252"),
        ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1500", "1 500"), "utf-8"),
        (CLEAN.replace("99.5", '"99,5"').replace("007", '="007"').replace("\n", ",\n"), "utf-8"),
        ("NAME | Time In Force | 55 | Side | OrderQty | Type | Price | 1\n"
         "A | 1 | XYZ | B | 1500 | LMT | 99.5\n | | ABC | Sell | 2 | Market | | 007", "utf-8"),
    ],
)  # fmt: skip
def test_a_basket_reads_the_same_however_it_was_saved(send, text, encoding):
    write_profile()
    run = send(text, "--dry-run", encoding=encoding)
    assert [each["line"] for each in run.json["dry_run"]] == LINES
    assert "|38=1500|" in run.json["dry_run"][0]["fix"][0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("side,qty,symbol,price\nbuy,5,XYZ,\n", ":2: the price is missing"),
        ("side,qty,symbol,price,account\nbuy,5,XYZ,99,5,\n", ":2: this row has more cells"),
        ("side;qty;symbol;price\nbuy;1.000;XYZ;99\n", '"1.000" could be 1000'),
        ("side;qty;symbol;price\nbuy;1,000;XYZ;99,5\n", '"1,000" could be 1000'),
        ("side,qty,symbol,prise\nbuy,5,XYZ,99\n", 'Did you mean "price"?'),
        ("side,qty,symbol,price,type\nbuy,5,XYZ,99,market\n", "a market order has no price"),
        ("side,qty,symbol,price\nsell,5,XYZ,0\n", "the price is 0"),
        ("side,qty,symbol\nbuy,-5,XYZ\n", "must be above 0"),
        ("side,qty,symbol\n\nbuy,5,#N/A\nhold,5,XYZ\n", ':4: "hold" is not a side'),
        ("side,qty,symbol,name\nbuy,5,XYZ,A\nbuy,5,XYZ,A\n", 'has the name "A" too'),
        ("buy,1,XYZ\nside,qty,symbol\nbuy,5,XYZ\n", ":1: this order stands above the header"),
        ("side,qty,symbol,price\nsell,5,ZN,110'165\n", "could be in 32nds"),
        ("side,qty,symbol,account\nbuy,5,XYZ,1.23457E+11\n", ":2: the spreadsheet has cut"),
        ("side,qty,symbol,LastPx\nbuy,5,XYZ,99\n", "each row would be a market order"),
        ("buy,5,XYZ\n", "needs a header"),
        ("side,qty,symbol\n", "no order stands below"),
    ],
)
def test_a_row_that_could_be_misread_is_refused_by_its_place(send, text, words):
    write_profile()
    run = send(text)
    assert run.code == 2 and words in run.err


def test_a_price_with_three_decimals_follows_the_files_decimal_comma(send):
    write_profile()
    run = send("side;qty;symbol;price\nbuy;1;XYZ;1,085\nbuy;1;XYZ;1,09\n", "--dry-run")
    assert "|44=1.085" in run.json["dry_run"][0]["fix"][0]


def test_a_cell_stays_text(send):
    write_profile()
    run = send('side,qty,symbol,text\nbuy,1,"X @ 1 force","a ; ""b"" # c"\n', "--dry-run")
    fix = run.json["dry_run"][0]["fix"][0]
    assert "55=X @ 1 force|" in fix and '58=a ; "b" # c' in fix and "|40=1" in fix


def test_a_basket_is_checked_whole_shown_and_not_sent_twice(send, venue):
    write_profile(venue.port, tables="[limits]\nmax_quantity = 9")
    header = "side,qty,symbol,price,name\nbuy,1,XYZ,10,A\n"
    refused = send(f"{header}buy,10,XYZ,10,B\nbuy,11,XYZ,10,C\n")
    assert refused.code == 2 and "csv:3 " in refused.err and "csv:4 " in refused.err
    assert not venue.of_type("D")
    sent = send(header)
    assert sent.code == 0 and "A basket of 1 buy" in sent.err
    for again in (send(header), send("buy 1 XYZ @ 10 as A", "--dry-run", name="lines.txt")):
        assert again.code == 2 and 'order "A" is still working' in again.err
    assert send(header, "cancel A", "--dry-run").code == 0
    assert (len(venue.of_type("D")), venue.connections) == (1, 3)


def test_a_dry_run_of_a_live_profile_neither_connects_nor_halts_nor_writes(fixdesk, venue, home):
    limits = "[limits]\nmax_quantity = 9\nmax_value = 99"
    write_profile(venue.port, top='environment = "live"', tables=limits)
    run = fixdesk("send", "uat", "buy 1 XYZ @ 10 as A", "amend A qty 2", "halt", "--dry-run")
    assert run.code == 0 and "35=D|" in run.out and "35=G|" in run.out
    assert fixdesk("send", "uat", "buy 10 XYZ @ 1", "--dry-run").code == 2
    assert not venue.connections and not [x for x in home.rglob("*") if "data" in x.parts]
