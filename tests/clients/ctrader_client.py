"""Trades through Spotware's own client at a port of this machine, and prints all that it hears."""

import sys

import ctrader_fix as fix
from twisted.internet import reactor

HOST, PATIENCE_SECONDS = "127.0.0.1", 60
NEW, MARKET = fix.NewOrderSingle, {"Symbol": 1, "OrderQty": 1000, "OrdType": 1}
LOGON = (fix.LogonRequest, {"ResetSeqNum": True}, "35=A")
# Each request, and the field of an answer that it waits for.
SCRIPTS = {
    "TRADE": [
        LOGON,
        (fix.Heartbeat, {}, ""),
        (fix.SecurityListRequest, {"SecurityReqID": "s", "SecurityListRequestType": 0}, "35=y"),
        (NEW, MARKET | {"ClOrdID": "a", "Side": 1, "OrdType": 2, "Price": 1.05}, "150=0"),
        (
            fix.OrderCancelReplaceRequest,
            {"OrigClOrdID": "a", "ClOrdID": "b", "OrderQty": 2000, "Price": 1.04},
            "150=5",
        ),
        (fix.OrderCancelRequest, {"OrigClOrdID": "b", "ClOrdID": "c"}, "150=4"),
        (fix.OrderCancelRequest, {"OrigClOrdID": "b", "ClOrdID": "d"}, "35=j"),
        (NEW, MARKET | {"ClOrdID": "e", "Side": 2}, "150=F"),
        (fix.RequestForPositions, {"PosReqID": "p"}, "35=AP"),
        (fix.LogoutRequest, {}, "35=5"),
    ],
    "QUOTE": [
        LOGON,
        (
            fix.MarketDataRequest,
            {"MDReqID": "m", "SubscriptionRequestType": 1, "MarketDepth": 1, "Symbol": 1}
            | {"NoMDEntryTypes": 1, "MDEntryType": 0, "NoRelatedSym": 1},
            "35=W",
        ),
    ],
}


def run(port, session):
    config = {"BeginString": "FIX.4.4", "SenderCompID": "demo.broker.7", "TargetCompID": "CSERVER"}
    config |= {"SenderSubID": session, "TargetSubID": session, "HeartBeat": 30}
    config |= {"Username": "7", "Password": "made-up"}
    client, steps = fix.Client(HOST, port, ssl=False), SCRIPTS[session]

    def go_on():
        if not any(SCRIPTS.values()):
            reactor.stop()
        elif steps:
            kind, fields, awaited = steps[0]
            vars(request := kind(config)).update(fields)
            client.send(request)
            if not awaited:
                steps.pop(0)
                go_on()

    def hear(_, message):
        print(message.getMessage().replace("|8=FIX", "|\n8=FIX"), flush=True)
        if steps and f"|{steps[0][2]}|" in message.getMessage():
            steps.pop(0)
            go_on()

    client.setConnectedCallback(lambda _: go_on())
    client.setMessageReceivedCallback(hear)
    client.startService()


for name in SCRIPTS:
    run(int(sys.argv[1]), name)
reactor.callLater(PATIENCE_SECONDS, reactor.stop)
reactor.run()
