import pytest
import quickfix

from fixdesk.fix.dictionary import stock_dictionary
from tests.support.desk import trading_at

VERSIONS = ["fix40", "fix41", "fix42", "fix43", "fix44", "fix50", "fix50sp1", "fix50sp2"]


def stock(name):
    return quickfix.DataDictionary(str(stock_dictionary(f"{name.upper()}.xml")))


@pytest.mark.parametrize("version", VERSIONS)
async def test_each_version_trades_with_messages_that_its_stock_dictionary_accepts(venue, version):
    if version == "fix40":
        venue.on["G"] = lambda amend: venue.report(amend, "41= 20=0 39=5 32=0")
        venue.on["F"] = lambda cancel: venue.report(cancel, "41= 20=0 39=4 32=0")
    parties = '[defaults]\nparties = [{ id = "9", role = 7 }]' if version >= "fix43" else ""
    async with trading_at(venue, version, session='sender_sub = "T1"', tables=parties) as trader:
        await trader.do(
            "buy 9 XYZ stop 11 @ 10 gtd 2099-01-05 show 2 min 1 account A1 as A",
            "amend A qty 8 price 9",
            "status A",
            "status all",
            "cancel A",
            "sell 1 XYZ mkt ioc",
        )
        assert (trader.order("A").status, trader.order("A").quantity) == ("canceled", 8)
        if version > "fix50":
            venue.on["E"] = lambda _: venue.send("35=j 372=E")
            await trader.desk.submit(trader.read("oco buy 1 XYZ mkt ; buy 1 XYZ @ 9"))
    application = stock(version)
    transport = stock("fixt11") if version >= "fix50" else application
    for received in venue.received:
        text = "".join(f"{number}={value}\x01" for number, value in received.fields)
        body = transport if received.type in "A015" else application
        message = quickfix.Message(text, transport, body, True)
        quickfix.DataDictionary.validate(message, transport, body)
        assert received[50] == "T1"
    assert {message.type for message in venue.received} >= set("ADGHF5")
    assert venue.expect("A")[1137] == {"fix50": "7", "fix50sp1": "8", "fix50sp2": "9"}.get(version)
