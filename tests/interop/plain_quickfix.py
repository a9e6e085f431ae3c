"""A QuickFIX initiator with its stock dictionary, and an application that only takes reports.

Its arguments are a port on 127.0.0.1 and a version, such as 44. Each line of stdin is "order" or
"logout". It logs on again whenever it is dropped.
"""

import os
import sys
import time

import quickfix

from fixdesk.fix.dictionary import stock_dictionary


class Application(quickfix.Application):
    def onLogout(self, session_id):
        quickfix.Session.lookupSession(session_id).logon()

    def _ignore(self, *_):
        pass

    onCreate = onLogon = toAdmin = fromAdmin = toApp = fromApp = _ignore


def main(port, version):
    session_id = quickfix.SessionID(f"FIX.{'.'.join(version)}", "CLIENT", "VENUE")
    values = quickfix.Dictionary()
    for key, value in {
        "ConnectionType": "initiator",
        "SocketConnectHost": "127.0.0.1",
        "SocketConnectPort": port,
        "HeartBtInt": "3",
        "ReconnectInterval": "1",
        "NonStopSession": "Y",
        "DataDictionary": str(stock_dictionary(f"FIX{version}.xml")),
    }.items():
        values.setString(key, value)
    settings = quickfix.SessionSettings()
    settings.set(values)
    settings.set(session_id, values)
    application, store = Application(), quickfix.MemoryStoreFactory()
    initiator = quickfix.SocketInitiator(application, store, settings)
    initiator.start()
    for line in sys.stdin:
        if line.strip() == "logout":
            quickfix.Session.lookupSession(session_id).logout()
            continue
        order = quickfix.Message()
        order.getHeader().setField(35, "D")
        terms = {11: f"Q{time.time_ns()}", 21: "1", 55: "XYZ", 54: "1", 38: "1", 40: "2", 44: "9"}
        for number, value in terms.items():
            order.setField(number, value)
        order.setField(quickfix.TransactTime())
        quickfix.Session.sendToTarget(order, session_id)
    # Stopping an initiator can hang.
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
