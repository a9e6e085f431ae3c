"""What the faults do to a report's content and to its bytes."""

from decimal import Decimal

from fixdesk.fix import tag
from fixdesk.fix.message import Field
from fixdesk.text import trimmed

DELAY_SECONDS = 2
SKIPPED_NUMBERS = 3


def is_fill(body: list[Field]) -> bool:
    fields = dict(body)
    return tag.LAST_QTY in fields and tag.EXEC_REF_ID not in fields


def with_wrong_quantity(body: list[Field]) -> list[Field]:
    return [
        (number, trimmed(Decimal(value) + 1) if number == tag.LAST_QTY else value)
        for number, value in body
    ]


def with_wrong_checksum(raw: bytes) -> bytes:
    return b"%b%03d\x01" % (raw[:-4], (int(raw[-4:-1]) + 1) % 256)
