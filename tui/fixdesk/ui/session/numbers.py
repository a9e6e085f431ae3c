"""Changing sequence numbers: what each change loses, and asking before it is made."""

from collections.abc import Sequence

from fixdesk.desk.desk import Desk
from fixdesk.engine.supervisor import Link
from fixdesk.lines.commands import Command, SessionAction, SetSequence
from fixdesk.session.reasons import SequenceMismatch
from fixdesk.text import counted
from fixdesk.ui.widgets.dialogs import YES, Question
from fixdesk.ui.widgets.styles import Cells, Style

SET, RESET = "s", "r"

_RESET_LOSES = (
    "Any report that we missed can never be resent, so fills may be missing from the positions."
)


def question_before(command: Command, desk: Desk) -> Question | None:
    if isinstance(command, SessionAction) and command.action == "logon reset":
        links = [desk.link_of(command.session)] if command.session else desk.links.values()
        cells = _reset(list(links), desk)
        title = "Reset both sequence numbers to 1?"
        return Question(title, cells, _answers("Reset and log on"), live=desk.profile.live)
    if isinstance(command, SessionAction) and command.first_number:
        command = SetSequence(command.first_number, None, command.session)
    if isinstance(command, SetSequence) and (command.next_out or command.next_in):
        link = desk.link_of(command.via)
        if cells := _losses(command, link):
            title = f"Change the sequence numbers of {link.config.name}?"
            return Question(title, cells, _answers("Change them"), live=desk.profile.live)
    return None


def _answers(yes: str) -> list[tuple[str, str]]:
    return [(YES, yes), ("n", "Keep the sequence numbers")]


def _reset(links: Sequence[Link], desk: Desk) -> Cells:
    cells: Cells = [
        (f"{link.config.name}: out {link.next_out} → 1, in {link.next_in} → 1\n", Style.STRONG)
        for link in links
    ]
    cells.append((f"{_RESET_LOSES} Nor can the venue ask for a message of ours.", Style.WARNING))
    if any(link.is_up for link in links):
        cells.append(("\nIt logs out first.", Style.PLAIN))
    if orders := desk.blotter.open_orders():
        doubt = f"{counted(len(orders), 'open order')} will be in doubt until the venue reports."
        cells.append((f"\n{doubt}", Style.PLAIN))
    return cells


def _losses(change: SetSequence, link: Link) -> Cells:
    cells: Cells = []
    for name, old, new, loss in (
        ("out", link.next_out, change.next_out, _out_loses),
        ("in", link.next_in, change.next_in, _in_loses),
    ):
        if new and new != old:
            cells.append(("\n" * bool(cells) + f"Next {name}: {old} → {new}\n", Style.STRONG))
            cells.append((loss(old, new), Style.WARNING))
    return cells


def _out_loses(old: int, new: int) -> str:
    if new > old:
        return (
            f"Skips our {_span(old, new)}. If the venue asks for that, it gets a gap fill. "
            "Whatever was sent under those numbers from elsewhere is not in this journal."
        )
    return (
        f"Uses our {_span(new, old)} again, so what was first sent as that is never resent. "
        "If the venue has seen it, it will log us out."
    )


def _in_loses(old: int, new: int) -> str:
    if new > old:
        return (
            f"Gives up the venue's {_span(old, new)} for good. Any fill among them will be "
            "missing from the positions."
        )
    return (
        f"Takes the venue's {_span(new, old)} again; a fill seen before is booked once. If the "
        "venue has lost its store, what it had not yet sent is lost."
    )


def _span(first: int, after: int) -> str:
    return f"message {first}" if after == first + 1 else f"messages {first} to {after - 1}"


def describe(mismatch: SequenceMismatch) -> str:
    way, other = ("behind", "higher") if mismatch.is_too_low else ("ahead", "lower")
    expected = mismatch.expected or f"a {other} number, which it did not name"
    if mismatch.by.is_us:
        return f"The venue is {way}: it sent {mismatch.sent}, and we expect {expected}."
    return f"We are {way}: we sent {mismatch.sent}, and the venue expects {expected}."


def fix_for(mismatch: SequenceMismatch, session: str) -> SetSequence | None:
    if mismatch.by.is_us:
        return SetSequence(next_in=mismatch.sent + 1, via=session)
    return SetSequence(next_out=mismatch.expected, via=session) if mismatch.expected else None


def setting(change: SetSequence | None) -> str:
    if change is None:
        return "Set next out by hand"
    return (
        f"Set next out to {change.next_out}"
        if change.next_out
        else f"Set next in to {change.next_in}"
    )


def choice_of_fixes(mismatch: SequenceMismatch, link: Link, *, live: bool) -> Question:
    change = fix_for(mismatch, link.config.name)
    losses = (
        _losses(change, link)
        if change
        else [("Ask the venue which sequence number it expects.", Style.PLAIN)]
    )
    cells: Cells = [(f"{describe(mismatch)}\n\n", Style.BAD), *losses]
    cells += [("\n\nOr reset both to 1\n", Style.STRONG), (_RESET_LOSES, Style.WARNING)]
    answers = [(SET, setting(change)), (RESET, "Reset both"), ("n", "Neither")]
    return Question("Fix the sequence numbers and log on?", cells, answers, live=live)
