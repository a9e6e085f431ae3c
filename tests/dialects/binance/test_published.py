"""The messages in Binance's manual and in its client's tests."""

from datetime import UTC, datetime

from fixdesk.fix.message import Message
from fixdesk.marketdata.fix_feed import MarketBooks
from tests.support.published import published_messages, write_log
from tests.support.tape import profile_of


def summary(fixdesk, tmp_path, messages):
    log = write_log(tmp_path / "fix.log", messages)
    return fixdesk("log", log, "--venue", "binance", "--summary", "--json").json


def test_an_oto_reads_from_its_order_to_its_release(fixdesk, tmp_path):
    messages = published_messages("binance", "connector-test-messages.txt")
    read = summary(fixdesk, tmp_path, [messages[20], *messages[13:18]])
    orders = [(o["side"], o["status"], o["filled"], o["avg_price"]) for o in read["orders"]]
    assert orders == [("buy", "filled", "1", "576.12"), ("sell", "working", "0", "0")]
    assert read["positions"] == {"BNBUSDT": "1"}


def test_the_manuals_orders_are_all_found(fixdesk, tmp_path):
    read = summary(fixdesk, tmp_path, published_messages("binance", "doc-examples.txt"))
    orders = {
        (o["symbol"], o["side"], o["quantity"], o["price"], o["status"]) for o in read["orders"]
    }
    assert orders == {
        ("LTCBNB", "buy", "5", "10.00000000", "working"),
        ("LTCBNB", "buy", "5", "4", "unknown"),
        ("LTCBNB", "sell", "1", "0.25", "unknown"),
        ("LTCBNB", "sell", "1", "", "unknown"),
    }


def books_in(name):
    market = MarketBooks(profile_of("binance"))
    for fields in published_messages("binance", name):
        market.take(Message(fields), datetime.now(UTC))
    return market.books


def test_the_books_and_trades_are_read():
    empty = books_in("doc-examples.txt")["BNBBUSD"]
    assert (empty.stale, empty.best_bid, empty.last_trade.price) == ("", None, 10)
    early = books_in("connector-test-messages.txt")["BNBUSDT"]
    assert (early.stale, float(early.last_trade.price)) == ("no snapshot has come yet", 640.09)


def test_no_published_message_is_called_invalid(fixdesk, tmp_path):
    messages = published_messages("binance", "connector-test-messages.txt")
    # Its list of instruments has tag 969 twice.
    log = write_log(tmp_path / "fix.log", [each for each in messages if each[0] != (35, "y")])
    run = fixdesk("log", log, "--venue", "binance", "--check")
    assert run.code == 0, run.out


def test_the_manuals_list_of_instruments_is_valid(fixdesk, tmp_path):
    messages = published_messages("binance", "doc-examples.txt")
    log = write_log(tmp_path / "fix.log", [each for each in messages if each[0] == (35, "y")])
    run = fixdesk("log", log, "--venue", "binance", "--check")
    assert "1 message, none with faults" in run.out
