"""What the fork server does once, so that no engine or practice exchange has to."""

import gc
import importlib

from fixdesk.fix.dictionary import Dictionary, stock_dictionary

for name in (
    *("fixdesk.engine.child.initiator", "fixdesk.engine.child.relay"),
    *("fixdesk.engine.child.loopback", "fixdesk.engine.transport"),
    *("fixdesk.exchange.exchange", "fixdesk.exchange.stdio"),
    *("encodings.idna", "encodings.utf_8_sig"),
    # multiprocessing runs the main script again in each child.
    "pytest",
):
    importlib.import_module(name)
Dictionary(map(stock_dictionary, ("FIX42.xml", "FIX44.xml")))
gc.freeze()
