"""The peer: a QuickFIX initiator with a file store, no dictionary, no log and no checks.

`bare.py PORT round-trips COUNT` prints the median time from building an order to its first report.
`bare.py PORT fills COUNT` asks for a burst, and prints when QuickFIX has counted the last of it.
"""

import os
import queue
import statistics
import sys
import tempfile
import threading
import time

import quickfix

SESSION = quickfix.SessionID("FIX.4.4", "CLIENT", "VENUE")
logged_on, reports = threading.Event(), queue.SimpleQueue()


class Deaf(quickfix.Application):
    def onLogon(self, _):
        logged_on.set()

    def ignore(self, *_):
        pass

    onCreate = onLogout = toAdmin = fromAdmin = toApp = fromApp = ignore


class Listening(Deaf):
    def fromApp(self, *_):
        reports.put(None)


def settings_for(port, folder):
    values = quickfix.Dictionary()
    for key, value in {
        "ConnectionType": "initiator",
        "SocketConnectHost": "127.0.0.1",
        "SocketConnectPort": port,
        "SocketNodelay": "Y",
        "HeartBtInt": "30",
        "ResetOnLogon": "Y",
        "NonStopSession": "Y",
        "UseDataDictionary": "N",
        "FileStorePath": folder,
    }.items():
        values.setString(key, value)
    settings = quickfix.SessionSettings()
    settings.set(values)
    settings.set(SESSION, values)
    return settings


def send_order(number, size=1, text=""):
    order = quickfix.Message()
    order.getHeader().setField(35, "D")
    for tag, value in {11: number, 55: "XYZ", 54: 1, 38: size, 40: 2, 44: 105, 58: text}.items():
        if value:
            order.setField(tag, str(value))
    order.setField(quickfix.TransactTime())
    quickfix.Session.sendToTarget(order, SESSION)


def round_trips(count):
    times = []
    for number in range(1, count + 1):
        began = time.perf_counter()
        send_order(number)
        reports.get()
        times.append(time.perf_counter() - began)
    return statistics.median(times[count // 10 :])


def fills(count):
    send_order(1, count, f"fills:{count}")
    while quickfix.Session.lookupSession(SESSION).getExpectedTargetNum() < count + 3:
        time.sleep(0.01)
    return time.monotonic()


def main(port, work, count):
    with tempfile.TemporaryDirectory() as folder:
        application = Deaf() if work == "fills" else Listening()
        settings = settings_for(port, folder)
        store = quickfix.FileStoreFactory(settings)
        initiator = quickfix.SocketInitiator(application, store, settings)
        initiator.start()
        if not logged_on.wait(30):
            sys.exit("the bare initiator did not log on")
        print((fills if work == "fills" else round_trips)(int(count)), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
