"""What stands above a message's fields: when and where it was, and what became of it."""

from fixdesk.fix import tag
from fixdesk.fix.dictionary import Dictionary
from fixdesk.fix.message import Message
from fixdesk.logs.browse.headline import marks, type_name
from fixdesk.logs.browse.reject_links import RejectLinks
from fixdesk.logs.browse.store import Tape
from fixdesk.logs.summary.rejects import cause_of
from fixdesk.ui.keys.table import key_of
from fixdesk.ui.widgets.styles import Cells, Ink


def notes_on(
    number: int, tape: Tape, links: RejectLinks, dictionary: Dictionary
) -> tuple[Cells, int]:
    """The notes, and the tag that a reject of this message names."""
    entry = tape[number]
    message, marked_tag = entry.message, 0
    when = f"{entry.at:%Y-%m-%d %H:%M:%S.%f}"[:-3] + " UTC, " if entry.at else ""
    notes = [(when + tape.place_of(entry), Ink.QUIET)]
    if "resent" in marks(message):
        first = message.get(tag.ORIG_SENDING_TIME)
        since = f", first sent {first}" if first else ""
        notes.append((f"Resent{since}. It may have been seen before.", Ink.WARNING))
    press = f"Press {key_of('messages.reject')} to see it."
    if links.is_reject(number):
        cause = cause_of(message, dictionary)
        if (named := links.named_by(number)) is None:
            notes.append((f"Rejects a message that is not here: {cause}.", Ink.BAD))
        else:
            subject = _called(tape[named].message, dictionary)
            notes.append((f"Rejects {subject}: {cause}. {press}", Ink.BAD))
    if (found := links.reject_of(number)) is not None:
        reject = tape[found].message
        marked_tag, cause = reject.integer(tag.REF_TAG_ID), cause_of(reject, dictionary)
        by = _called(reject, dictionary)
        notes.append((f"Rejected by {by}: {cause}. {press}", Ink.BAD))
    return notes, marked_tag


def _called(message: Message, dictionary: Dictionary) -> str:
    return f"{type_name(message, dictionary)} {message.get(tag.MSG_SEQ_NUM)}".strip()
