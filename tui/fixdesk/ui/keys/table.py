"""Every key, in one table that feeds bindings, footer, help, palette, hints and the manual."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from textual.binding import Binding, BindingType

# The keys that a user has chosen, by id.
Keymap = Mapping[str, tuple[str, ...]]

_rebound: dict[str, tuple[str, ...]] = {}
_SPELLINGS = {
    **{"escape": "Esc", "pageup": "PgUp", "pagedown": "PgDn", "delete": "Del"},
    **{"up": "↑", "down": "↓", "left": "←", "right": "→"},
}


def spelled(name: str, ctrl: str = "^") -> str:
    if len(name) == 1:
        return name
    *modifiers, key = name.split("+")
    lead = "".join(ctrl if each == "ctrl" else f"{each.title()}+" for each in modifiers)
    return lead + _SPELLINGS.get(key, key.title())


@dataclass(frozen=True)
class Key:
    """Users store `id` in their settings, so it never changes. `usual` has spaces between keys.

    One that `gives_way` is newer than some users' settings, and loses a key that they have taken.
    """

    id: str
    usual: str
    action: str
    label: str
    help: str
    in_footer: bool = True
    gives_way: bool = False

    @property
    def defaults(self) -> tuple[str, ...]:
        return tuple(self.usual.split())

    @property
    def keys(self) -> tuple[str, ...]:
        return _rebound.get(self.id, self.defaults)

    @property
    def shown(self) -> str:
        return spelled(self.keys[0]) if self.keys else "(no key)"

    def binding(self, action: str = "", *, priority: bool = False) -> Binding:
        """With the usual keys: the app lays the user's over them."""
        keys = ",".join(self.defaults)
        return Binding(keys, action or self.action, self.label, priority=priority, id=self.id)


ANYWHERE = "Anywhere"
VENUE_PANES = "Anywhere, at this venue"
# A section is found by the first word of its pane's title, hence the no-break space.
DROP_COPY_PANE = "Drop\N{NO-BREAK SPACE}copy"
LOG_VIEWER, START, FORM = "Log viewer", "Start screen", "Profile form"
TAP = "Tap"
MESSAGE_FORM = "Message form"
NOT_ON_THE_DESK = (MESSAGE_FORM, LOG_VIEWER, TAP, START, FORM)

PALETTE = Key(
    "palette",
    "ctrl+p",
    "command_palette",
    "Commands",
    "The palette: commands and themes, by name",
    False,
)
CONFIRM = Key(
    "question.confirm",
    "ctrl+y",
    "confirm",
    "Confirm",
    "Say yes. On a live profile no other key does",
    False,
)
# These work in a message's fields too.
_COPY = Key("messages.copy", "c", "copy(False)", "Copy", "Copy the message, with | between fields")
_FLATTEN = "Cancel this symbol's orders, then close its position at market"
_EDIT = Key("messages.edit", "e", "edit", "Edit", "Edit a copy in the command bar, to send")
_REJECT = Key(
    "messages.reject",
    "r",
    "reject",
    "Reject",
    "From a reject to the message that it names, and back",
)
_NEXT_MESSAGE = Key("messages.next", "]", "step(1)", "Next", "The next message", False)
_tap_key = partial(Key, gives_way=True)

KEYS: dict[str, list[Key]] = {
    ANYWHERE: [
        Key("desk.help", "f1", "help", "Help", "Help: keys and order lines", False),
        Key("desk.ticket", "f2", "ticket", "Ticket", "Open or close the ticket"),
        Key("desk.book", "f3", "pane('book')", "Book", "Go to the book"),
        Key("desk.orders", "f4", "pane('orders')", "Orders", "Go to the orders"),
        Key("desk.executions", "f5", "pane('executions')", "Executions", "Go to the executions"),
        Key(
            "desk.watchlist",
            "ctrl+g",
            "pane('watchlist')",
            "Watchlist",
            "Go to the watchlist",
            False,
            gives_way=True,
        ),
        Key("tab.trade", "f6", "tab('trade')", "Trade", "Open the Trade tab", False),
        Key("tab.certify", "f7", "tab('certify')", "Certify", "Open the Certify tab", False),
        Key("tab.wire", "f8", "tab('wire')", "Wire", "Open the Wire tab", False),
        Key("tab.session", "f9", "tab('session')", "Session", "Open the Session tab", False),
        Key("tab.next", "ctrl+t", "next_tab", "Next tab", "Open the next tab", False),
        PALETTE,
        Key("desk.quit", "ctrl+q", "quit", "Quit", "Log out and quit", False),
    ],
    VENUE_PANES: [
        Key("desk.inbox", "ctrl+o", "pane('inbox')", "Inbox", "Go to the inbox"),
        Key("desk.drop_copy", "ctrl+y", "pane('drop_copy')", "Drop copy", "Go to the drop copy"),
    ],
    "Questions": [CONFIRM],
    "Command bar": [
        Key(
            "bar.complete",
            "tab",
            "complete",
            "Complete",
            "Complete the word, or go to the next blank or pane",
            False,
        ),
        Key(
            "bar.earlier", "up", "recall(-1)", "Earlier", "The line before, from the history", False
        ),
        Key("bar.later", "down", "recall(1)", "Later", "The line after", False),
    ],
    "Ticket": [
        Key("ticket.send", "enter", "send", "Send", "Send the order as previewed"),
        Key("ticket.next_field", "down", "step(1)", "Next", "Next field; ← and → change a choice"),
        Key("ticket.previous_field", "up", "step(-1)", "Back", "Field before", False),
        Key(
            "ticket.add_leg",
            "ctrl+n",
            "add_leg",
            "Add leg",
            "Add a leg, where the form has legs",
            False,
        ),
        Key(
            "ticket.remove_leg",
            "ctrl+x",
            "remove_leg",
            "Remove leg",
            "Remove the leg with the cursor",
            False,
        ),
        Key("ticket.templates", "ctrl+l", "templates", "Templates", "List the saved templates"),
        Key(
            "ticket.save_template",
            "ctrl+s",
            "save_template",
            "Save",
            "Save the order as a template",
        ),
    ],
    MESSAGE_FORM: [
        Key("message.find", "ctrl+f", "find", "Find", "Find a field by its tag or name"),
        Key(
            "message.optional",
            "ctrl+r",
            "toggle_optional",
            "Optional",
            "Hide or show empty optional fields",
        ),
        Key("message.add_entry", "ctrl+n", "add_entry", "Add", "Add an entry to the group", False),
        Key("message.remove_entry", "ctrl+x", "remove_entry", "Remove", "Remove the entry", False),
        Key("message.save", "ctrl+s", "finish('save')", "Save", "Save it as a template"),
    ],
    "Book": [
        Key(
            "book.buy", "b", "place('buy')", "Buy", "Buy at the marked price; or click its bid cell"
        ),
        Key(
            "book.sell",
            "s",
            "place('sell')",
            "Sell",
            "Sell at the marked price; or click its ask cell",
        ),
        Key(
            "book.move", "m", "move", "Move", "Pick my orders up, then put them down; or drag them"
        ),
        Key(
            "book.cancel",
            "x delete",
            "cancel",
            "Cancel",
            "Cancel my orders at this price; or right-click",
        ),
        Key(
            "book.buy_stop",
            "B",
            "stop('buy')",
            "Buy stop",
            "A buy stop at the marked price; or Ctrl+click its bid cell",
            False,
            gives_way=True,
        ),
        Key(
            "book.sell_stop",
            "S",
            "stop('sell')",
            "Sell stop",
            "A sell stop at the marked price; or Ctrl+click its ask cell",
            False,
            gives_way=True,
        ),
        Key("book.flatten", "F", "flatten", "Flatten", _FLATTEN, False, gives_way=True),
        Key("book.larger", "+ =", "resize(1)", "Size", "A larger order size"),
        Key("book.smaller", "-", "resize(-1)", "Smaller", "A smaller order size", False),
        Key("book.centre", "c", "centre", "Centre", "Centre on the market"),
        Key("book.next_symbol", "]", "turn(1)", "Symbol", "Next symbol"),
        Key("book.previous_symbol", "[", "turn(-1)", "Symbol", "Symbol before", False),
        Key(
            "book.zoom_out",
            "o",
            "zoom(1)",
            "Zoom out",
            "Zoom out: a larger step between rows",
            False,
        ),
        Key("book.zoom_in", "i", "zoom(-1)", "Zoom in", "Zoom in, down to one tick a row", False),
        Key("book.up", "up", "step(1)", "Up", "Mark the price above", False),
        Key("book.down", "down", "step(-1)", "Down", "Mark the price below", False),
        Key("book.page_up", "pageup", "step(10)", "Up 10", "Ten prices up", False),
        Key("book.page_down", "pagedown", "step(-10)", "Down 10", "Ten prices down", False),
    ],
    "Orders": [
        Key("orders.history", "enter", "open", "History", "The order's whole history"),
        Key("orders.amend", "a", "amend", "Amend", "Start an amend in the command bar"),
        Key(
            "orders.cancel",
            "x delete",
            "cancel",
            "Cancel",
            "Cancel the marked orders, or else this order or list",
        ),
        Key(
            "orders.mark",
            "space",
            "mark",
            "Mark",
            "Mark the order, to cancel several",
            gives_way=True,
        ),
        Key(
            "orders.mark_all",
            "*",
            "mark_all",
            "Mark all",
            "Mark every open order that the filter admits",
            False,
            gives_way=True,
        ),
        Key(
            "orders.filter",
            "/",
            "filter",
            "Find",
            "Show only orders with these words, or this id",
            gives_way=True,
        ),
        Key(
            "orders.working",
            "w",
            "working_only",
            "Working",
            "Show only open orders, or all again",
            gives_way=True,
        ),
        Key(
            "orders.sort",
            "o",
            "sort",
            "Sort",
            "Sort by the next column; or click its heading",
            gives_way=True,
        ),
        Key(
            "orders.reverse", "O", "reverse", "Reverse", "Sort the other way", False, gives_way=True
        ),
        Key("orders.clone", "c", "clone", "Clone", "Copy the order to the command bar"),
        Key("orders.status", "s", "status", "Status", "Ask the venue about the order"),
        Key("orders.book", "b", "book", "Book", "Show the order's book", False),
    ],
    "Positions": [
        Key("positions.book", "enter", "open", "Book", "Show this symbol's book"),
        Key("positions.flatten", "F", "flatten", "Flatten", _FLATTEN, gives_way=True),
        Key(
            "positions.venue",
            "v",
            "compare",
            "Compare",
            "Compare with the venue's positions",
            gives_way=True,
        ),
        Key(
            "positions.set",
            "e",
            "set",
            "Set",
            "Start a line that sets this position by hand",
            gives_way=True,
        ),
    ],
    "Watchlist": [
        Key("watchlist.book", "enter", "open", "Book", "Go to this symbol's book", gives_way=True),
        Key(
            "watchlist.add",
            "a",
            "add",
            "Add",
            "Start a watch line in the command bar",
            gives_way=True,
        ),
        Key("watchlist.remove", "delete", "remove", "Unwatch", "Stop watching it", gives_way=True),
    ],
    "Executions": [
        Key(
            "executions.message",
            "enter",
            "open",
            "Message",
            "The message, with tag names and meanings",
        ),
        Key("executions.filter", "/", "filter", "Filter", "Show only lines with these words"),
        Key("executions.pause", "p space", "pause", "Pause", "Pause the stream, or let it run"),
    ],
    "Inbox": [
        Key("inbox.accept", "a", "accept", "Accept", "Put an acceptance in the command bar"),
        Key(
            "inbox.decline",
            "d",
            "decline",
            "Decline",
            "Start a refusal in the command bar, to add the reason",
        ),
        Key("inbox.message", "enter", "open", "Message", "Its message"),
        Key("inbox.clone", "c", "clone", "Clone", "Copy one of mine to the command bar"),
    ],
    DROP_COPY_PANE: [
        Key(
            "drop_copy.switch", "l", "switch", "Log on/out", "Log the drop copy session on, or out"
        ),
        Key(
            "drop_copy.message",
            "enter",
            "open",
            "Message",
            "The message, with tag names and meanings",
        ),
    ],
    "Certify": [
        Key("certify.report", "ctrl+r", "line('report')", "Report", "Write the report"),
        Key(
            "certify.page_up",
            "pageup",
            "scroll_checks(-1)",
            "Scroll",
            "Scroll the checks up",
            False,
        ),
        Key(
            "certify.page_down",
            "pagedown",
            "scroll_checks(1)",
            "Scroll",
            "Scroll the checks down",
            False,
        ),
    ],
    "Cases": [
        Key("cases.start", "enter", "open", "Start", "Start the case"),
        Key(
            "cases.group",
            "g",
            "next_group",
            "Group",
            "Show the next group of cases",
            False,
            gives_way=True,
        ),
        Key(
            "cases.agree",
            "space",
            "agree",
            "Agreed",
            "Leave an optional case out, or take it in again",
        ),
    ],
    "Checks": [Key("checks.message", "enter", "open", "Message", "The message that was judged")],
    "Messages": [
        Key("messages.open", "enter", "open_message", "Open", "The message as a tree of fields"),
        Key("messages.search", "/", "search", "Find", "Search for text, or for terms such as 39=8"),
        Key("messages.next_match", "n", "next_match(1)", "Next", "The next match", False),
        Key("messages.previous_match", "N", "next_match(-1)", "Before", "The match before", False),
        Key(
            "messages.filter",
            "f",
            "filter",
            "Filter",
            "Show only what matches; Esc drops the filter",
        ),
        Key("messages.order", "o", "order", "Order", "Show only this order's chain, or all again"),
        Key(
            "messages.compare",
            "d",
            "compare",
            "Diff",
            "Mark a message, then compare another with it",
        ),
        _COPY,
        Key(
            "messages.copy_soh", "C", "copy(True)", "Copy", "Copy it with SOH between fields", False
        ),
        _EDIT,
        _REJECT,
        Key(
            "messages.heartbeats",
            "h",
            "heartbeats",
            "Heartbeats",
            "Show or hide heartbeats and test requests",
        ),
        Key("messages.follow", "space", "follow", "Follow", "Follow new messages, or pause"),
        Key(
            "messages.market_data",
            "m",
            "market_data",
            "Market data",
            "Show or hide market data as it comes",
        ),
        _NEXT_MESSAGE,
        Key("messages.previous", "[", "step(-1)", "Before", "The message before", False),
    ],
    "Fields": [
        Key("fields.fold", "left", "collapse", "Collapse", "Collapse the group or entry"),
        Key("fields.unfold", "right", "expand", "Expand", "Expand it", False),
        Key("fields.toggle", "enter", "open", "Collapse", "Collapse or expand it", False),
        replace(_NEXT_MESSAGE, in_footer=True),
        _REJECT,
        _COPY,
        _EDIT,
    ],
    "Sessions": [
        Key("sessions.ping", "p", "act('ping')", "Ping", "Send a TestRequest, and time the answer"),
        Key("sessions.logon", "l", "act('logon')", "Logon", "Log on"),
        Key("sessions.logout", "o", "leave('logout')", "Logout", "Log out"),
        Key(
            "sessions.disconnect",
            "d",
            "leave('disconnect')",
            "Drop",
            "Disconnect with no Logout",
        ),
        Key("sessions.resend", "r", "resend", "Resend", "Ask the venue to send messages again"),
        Key("sessions.renumber", "s", "renumber", "Seq", "Set the sequence numbers"),
        Key(
            "sessions.reset",
            "R",
            "act('logon reset')",
            "Reset",
            "Log on with both sequence numbers reset to 1",
        ),
        Key(
            "sessions.cure",
            "c",
            "fix",
            "Fix",
            "Choose how to fix a sequence number that was too low",
        ),
    ],
    LOG_VIEWER: [
        Key("log.help", "f1 ?", "help", "Help", "Help: keys and search terms"),
        PALETTE,
        Key("log.quit", "q ctrl+q ctrl+c", "quit", "Quit", "Quit"),
    ],
    TAP: [
        _tap_key("tap.help", "f1", "help", "Help", "Help: keys"),
        _tap_key("tap.findings", "f5", "tab('findings')", "Findings", "Open the Findings tab"),
        _tap_key("tap.orders", "f6", "tab('orders')", "Orders", "Open the Orders tab"),
        _tap_key("tap.certify", "f7", "tab('certify')", "Certify", "Open the Certify tab"),
        _tap_key("tap.wire", "f8", "tab('wire')", "Wire", "Open the Wire tab"),
        _tap_key("tap.session", "f9", "tab('session')", "Session", "Open the Session tab"),
        _tap_key("tap.next", "ctrl+t", "next_tab", "Next tab", "Open the next tab"),
        _tap_key("tap.history", "enter", "open", "History", "On an order, show its history"),
        _tap_key("tap.report", "ctrl+r", "report", "Report", "With --certify, write the report"),
        PALETTE,
        _tap_key(
            "tap.quit", "ctrl+q ctrl+c", "quit", "Quit", "Stop the tap, which cuts its connections"
        ),
    ],
    START: [
        Key("start.new_profile", "n", "new_profile", "New profile", "Make a profile, and test it"),
        PALETTE,
        Key("start.quit", "q escape ctrl+q", "quit", "Quit", "Quit"),
    ],
    FORM: [
        Key("form.test", "ctrl+t", "test", "Save and test", "Save the profile, and log on once"),
        Key("form.open", "ctrl+o", "open", "Open the desk", "Save the profile, and open its desk"),
    ],
}

BY_ID = {key.id: key for keys in reversed(KEYS.values()) for key in keys}


def use_keymap(keymap: Keymap) -> None:
    _rebound.clear()
    _rebound.update(keymap)


def key_of(id: str) -> str:
    """For a hint. Call it when the hint is shown, as the user's keys are not known at import."""
    return BY_ID[id].shown


def labelled(keys: Iterable[Key]) -> list[tuple[str, str]]:
    return [(key.shown, key.label) for key in keys if key.keys]


def bindings(section: str, *, priority: bool = False) -> list[BindingType]:
    return [key.binding(priority=priority) for key in KEYS[section]]
