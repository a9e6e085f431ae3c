"""`send --file basket.csv`, and `--dry-run`."""

import pytest

from fixdesk.errors import InputError
from fixdesk.lines.basket import read_basket
from fixdesk.lines.parser import parse_line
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


def lines_of(text, known=()):
    return [row.line for row in read_basket(text.replace("/", "\n"), "f:", "", int, known)]


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *((f"side,qty,symbol,price,{column}/buy,5,XYZ,99,4", "99,4")
          for column in ("name", "account", "notes", "stop", "tif", "show", "58", "")),
        ("side,qty,symbol,price,name/buy,5,XYZ,100.5,A/buy,5,XYZ,99,25", "99,25"),
        ("side,qty,symbol,price,name/buy,5,XYZ,100,/buy,5,XYZ,18,2534", "18,2534"),
        ("side,qty,symbol,price,account,name/buy,5,XYZ,99,5,A1", "99,5"),
        ("side,qty,symbol,price,account,name/buy,5,XYZ,99,1234", "99,1234"),
        ("side,qty,symbol,price,account,/buy,5,XYZ,99,5,", "99,5"),
        ("side,qty,symbol,price,account/buy,5,XYZ,99,12345,,", "99,12345"),
        ("side,qty,symbol,price,account/buy,5,EURUSD,1,08505", "1,08505"),
        ("side,qty,symbol,price,account/buy,5,XYZ,21,340", "21,340"),
        ("side,qty,symbol,price,account/buy,5,A,20.5,123/buy,5,B,21,340", "21,340"),
        ("side,qty,symbol,price,account/buy,5,A,20.5,1234/buy,5,B,1,2345", "1,2345"),
        ("side,qty,symbol,price,account/buy,5,A,22,340/buy,5,B,21,340", "21,340"),
        ("side,qty,symbol,price,account/buy,5,A,111,53125/buy,5,B,110,53125", "110,53125"),
        ("side,qty,symbol,price,account/buy,5,A,1,08505/sell,5,A,1,08505", "1,08505"),
        ("side,qty,symbol,price,account/buy,5,USDMXN,17,05213", "17,05213"),
        ("side,qty,symbol,price,account/buy,5,XYZ,1 234,5", "1 234,5"),
        ("side,qty,symbol,price,name/buy,5,XYZ,99.5,1/buy,5,XYZ,99,2", "99,2"),
        ("side,qty,symbol,price,account/buy,5,USDJPY,151,253", "151,253"),
        ("side,qty,symbol,price,account/buy,5,USDMXN,17,0521", "17,0521"),
        ("side,qty,symbol,price,account/buy,5,ZN,110,53125", "110,53125"),
        ("side,qty,symbol,price,account/buy,5,XYZ,99,125", "99,125"),
        ("side,qty,symbol,price,account/buy,5,ES,6,012.25", "6,012.25"),
        ("side,qty,symbol,price,account/buy,5,ES,6.012,25", "6.012,25"),
        ("side,qty,symbol,price,name/buy,5,SPREAD,-2,5", "-2,5"),
        ("side,qty,symbol,stop,name/sell,5,XYZ,97,5", "97,5"),
        ("side,symbol,qty,account/buy,XYZ,1,200", "1,200"),
        ("side,symbol,qty,name/buy,XYZ,1,5k", "1,5k"),
        ("side,symbol,qty,price,account/buy,XYZ,1,200,99.5", "1,200"),
        ("side,symbol,qty,price,account/buy,XYZ,1,200,150", "1,200"),
        ("side,symbol,qty,price,notes/buy,XYZ,1,200,mkt", "1,200"),
        ("side,qty,symbol,name/buy,1,200,XYZ", "1,200"),
        *((f"side,qty,symbol,price,notes/buy,5,XYZ,{number}", number) for number in (
            "99,5 EUR", "99,5€", "99,5 zł", "99,5EUR", "99,5 SEK or better", "99,5 %",
            "1234,567.5", "21,340.", "1,5E-05", "1.234,5 €", "99,5 lots for Bob", "99,2 of 3")),
        ("side,symbol,qty,notes/buy,XYZ,1,200 shares", "1,200 shares"),
        ("side,symbol,qty,account/buy,BTC,1,23456789", "1,23456789"),
        ("side,symbol,qty,price,account/buy,BTCJPY,1,25,9512345", "1,25"),
    ],
)  # fmt: skip
def test_two_cells_that_could_be_one_number_are_refused(text, number):
    with pytest.raises(InputError, match=rf"f:{text.count('/') + 1}: .*If {number} is one number"):
        lines_of(text)


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("side,qty,symbol,price,account/buy,5,A,98,12345/buy,5,B,99,12345", "@ 99 account 12345"),
        ("side,qty,symbol,price,account/buy,5,XYZ,9.5,007/buy,5,XYZ,99,007", "@ 99 account 007"),
        ("side,qty,symbol,price,account/buy,5,XYZ,99,42", "@ 99 account 42"),
        ("side,qty,symbol,price,account/buy,5,XYZ,99, 5", "@ 99 account 5"),
        ('side,qty,symbol,price,account/buy,5,XYZ,99,"5"', "@ 99 account 5"),
        ('side,qty,symbol,price,account/buy,5,XYZ,"99,5",5', "@ 99.5 account 5"),
        ("side;qty;symbol;price;account/buy;5;XYZ;99;5", "@ 99 account 5"),
        ("side,symbol,qty,price/buy,XYZ,1,200", "1 XYZ @ 200"),
        ("side,symbol,qty,price,tif/buy,XYZ,1,200,gtc", "1 XYZ @ 200 gtc"),
        ("side,symbol,qty,price,name/buy,XYZ,1,200,A", "1 XYZ @ 200 as A"),
        ("side,symbol,qty,price,account/buy,XYZ,1,200,", "1 XYZ @ 200"),
        ("side,symbol,qty,price,account/buy,XYZ,1,200,42", "1 XYZ @ 200 account 42"),
        ("side,qty,symbol,price/buy,100,700,350", "100 700 @ 350"),
        ("side,qty,symbol,price,stop/buy,5,XYZ,106,105", "stop 105 @ 106"),
        ("side,qty,symbol,type,price,stop/sell,5,XYZ,stop limit,94,95", "stop 95 @ 94"),
        ("54,38,55,44,59/1,5,XYZ,99,1", "@ 99 gtc"),
        *((f"side,qty,symbol,price,notes/buy,5,XYZ,99,{note}", "@ 99")
          for note in ("2nd leg", "2027-01-03", "03.01.2027", "10% of the fund")),
        ("side,qty,symbol,price,notes/buy,5,XYZ,99.5,5 lots", "@ 99.5"),
        ("side,qty,symbol,price,account/buy,5,XYZ,99,123ABC", "account 123ABC"),
        ("side,qty,symbol,account/buy,100,700 HK,A1", '"700 HK" mkt account A1'),
        ("side,symbol,qty,price,account/buy,XYZ,1000,150.25,123", "@ 150.25 account 123"),
        ("side,qty,symbol,price,account/buy,5,XYZ,99,12345678", "@ 99 account 12345678"),
        ("side,symbol,qty,price,account/buy,A,5,9.5,7654321/buy,B,5,9,1234567", "account 1234567"),
    ],
)  # fmt: skip
def test_a_number_that_is_at_home_in_the_next_column_reads(text, last):
    assert lines_of(text, known={("account", "42")})[-1].endswith(last)


@pytest.mark.parametrize("size", ["1.200", '"1,200"'])
@pytest.mark.parametrize("price", ["99", '"99,5"', "1.085"])
@pytest.mark.parametrize("separator", ",;")
def test_a_size_that_may_be_in_thousands_is_refused(size, price, separator):
    with pytest.raises(InputError, match="could be 1200 or "):
        lines_of("side|qty|symbol|price/".replace("|", separator)
                 + separator.join(["buy", size, "XYZ", price]))  # fmt: skip


@pytest.mark.parametrize("line", ["buy 1.200 X @ 99", "sell 1.200 X mkt", "amend A qty 1.200"])
def test_a_typed_size_is_a_fraction_only_where_something_shows_a_decimal_point(line):
    with pytest.raises(InputError, match=r"could be 1200 or 1\.2\. "):
        parse_line(line)
    assert str(parse_line(line, ".").quantity) == "1.200"
    assert str(parse_line("buy 1.234 X @ 99.5").quantity) == "1.234"


def test_a_size_in_bitcoin_or_ether_is_a_fraction():
    for row in ("buy;1.250;BTCUSDT;60000", "buy;1,250;ETH-USD;3000,5"):
        (line,) = lines_of(f"side;qty;symbol;price/{row}")
        assert str(parse_line(line).quantity) == "1.250"
    for row in ("buy;1.250;BTC;60000,5", "buy;1,250;BTC;60000", "buy;1.250;ETHA;25"):
        with pytest.raises(InputError, match="could be 1250 or "):
            lines_of(f"side;qty;symbol;price/{row}")
