"""Trades with Binance's own client on 127.0.0.1, and prints what it was told: PORT KEY."""

import base64
import json
import logging
import os
import sys

from binance_fix_connector import fix_connector
from cryptography.hazmat.primitives.serialization import load_der_private_key

logging.disable()
# Given no endpoint, the client would connect to production.
ENDPOINT = f"tcp+tls://127.0.0.1:{int(sys.argv[1])}"
KEY = load_der_private_key(base64.b64decode(sys.argv[2]), None)
heard = []


def ask(session, kind, text, *answers):
    if kind:
        message = session.create_fix_message_with_basic_header(kind)
        message.append_strings(text.split())
        session.send_message(message)
    for answer in answers:
        for each in session.retrieve_messages_until(answer, timeout_seconds=30):
            heard.append({number.decode(): value.decode() for number, value in each.pairs})


orders = fix_connector.create_order_entry_session("KEY", KEY, endpoint=ENDPOINT)
ask(orders, "", "", "A")
ask(orders, "D", "11=a 55=BNBUSDT 54=1 38=2 40=2 44=590 59=1", "8")
ask(orders, "XAK", "11=b 41=a 55=BNBUSDT 38=1", "8")
ask(orders, "XCN", "25033=1 25034=c 41=b 11=d 55=BNBUSDT 54=1 38=1 40=2 44=601 59=1", *"888")
prices = fix_connector.create_market_data_session("KEY", KEY, endpoint=ENDPOINT)
ask(prices, "", "", "A")
ask(prices, "V", "262=top 263=1 264=1 266=Y 146=1 55=BNBUSDT 267=2 269=0 269=1", "W")
print(json.dumps(heard), flush=True)
# Its reading threads would otherwise hold the process until the sockets close.
os._exit(0)
