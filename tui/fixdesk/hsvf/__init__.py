"""HSVF, SOLA's market data format. docs/venues/sola.md says where the layouts come from."""

from fixdesk.hsvf.figures import INDICATORS, Figures, Level
from fixdesk.hsvf.framing import Framer, Request, connection_request, read_request
from fixdesk.hsvf.instruments import is_same_instrument, type_for
from fixdesk.hsvf.message import HEARTBEAT, HsvfMessage, decode, encode

__all__ = [
    "HEARTBEAT",
    "INDICATORS",
    "Figures",
    "Framer",
    "HsvfMessage",
    "Level",
    "Request",
    "connection_request",
    "decode",
    "encode",
    "is_same_instrument",
    "read_request",
    "type_for",
]
