"""Every key, in one table that feeds the bindings, the footer, F1 and the palette."""

from dataclasses import dataclass

from textual.binding import Binding, BindingType


@dataclass(frozen=True)
class Key:
    keys: str
    action: str
    label: str
    help: str
    in_footer: bool = True

    @property
    def shown(self) -> str:
        first = self.keys.split(",")[0]
        return _SPELLINGS.get(
            first, first.replace("ctrl+", "^").upper() if len(first) > 1 else first
        )


_SPELLINGS = {
    "plus": "+",
    "minus": "-",
    "slash": "/",
    "left_square_bracket": "[",
    "right_square_bracket": "]",
    "escape": "Esc",
    "enter": "Enter",
    "space": "Space",
    "tab": "Tab",
    "up": "↑",
    "down": "↓",
    "left": "←",
    "right": "→",
    "pageup": "PgUp",
    "pagedown": "PgDn",
}

ANYWHERE = "Anywhere"
FURTHER = "Anywhere, at this venue"
# A section is found by the first word of its pane's title, hence the no-break space.
COPIES = "Drop\N{NO-BREAK SPACE}copy"

KEYS: dict[str, list[Key]] = {
    ANYWHERE: [
        Key("f1", "help", "Help", "Help: keys and order lines", in_footer=False),
        Key("f2", "ticket", "Ticket", "Open or close the ticket"),
        Key("f3", "pane('book')", "Book", "Go to the book"),
        Key("f4", "pane('orders')", "Orders", "Go to the orders"),
        Key("f5", "pane('executions')", "Executions", "Go to the executions"),
        Key("f6", "tab('trade')", "Trade", "Open the Trade tab", in_footer=False),
        Key("f7", "tab('certify')", "Certify", "Open the Certify tab", in_footer=False),
        Key("f8", "tab('wire')", "Wire", "Open the Wire tab", in_footer=False),
        Key("f9", "tab('session')", "Session", "Open the Session tab", in_footer=False),
        Key("ctrl+t", "next_tab", "Next tab", "Open the next tab", in_footer=False),
        Key("ctrl+q", "quit", "Quit", "Log out and quit", in_footer=False),
    ],
    FURTHER: [
        Key("ctrl+o", "pane('inbox')", "Inbox", "Go to the inbox of proposals"),
        Key("ctrl+y", "pane('drop_copy')", "Drop copy", "Go to the drop copy"),
    ],
    "Command bar": [
        Key("tab", "complete", "Complete", "Complete the word; in an empty bar, next pane", False),
        Key("up", "recall(-1)", "Earlier", "The line before, from the history", False),
        Key("down", "recall(1)", "Later", "The line after", False),
    ],
    "Ticket": [
        Key("enter", "send", "Send", "Send the order as previewed"),
        Key("down", "step(1)", "Next", "Next field; ← and → change a choice"),
        Key("up", "step(-1)", "Back", "Field before", False),
        Key("ctrl+n", "add_leg", "Add leg", "Add a leg, where the form has legs", False),
        Key("ctrl+x", "remove_leg", "Remove leg", "Remove the leg with the cursor", False),
    ],
    "Book": [
        Key("b", "place('buy')", "Buy", "Buy at the marked price; or click its bid cell"),
        Key("s", "place('sell')", "Sell", "Sell at the marked price; or click its ask cell"),
        Key("m", "move", "Move", "Pick my orders up, then put them down; or drag them"),
        Key("x,delete", "cancel", "Cancel", "Cancel my orders at this price; or right-click"),
        Key("plus,equals_sign", "resize(1)", "Size", "A larger order size"),
        Key("minus", "resize(-1)", "Smaller", "A smaller order size", False),
        Key("c", "centre", "Centre", "Centre on the market"),
        Key("right_square_bracket", "turn(1)", "Symbol", "Next symbol"),
        Key("left_square_bracket", "turn(-1)", "Symbol", "Symbol before", False),
        Key("o", "zoom(1)", "Zoom out", "Zoom out: a larger step between rows", False),
        Key("i", "zoom(-1)", "Zoom in", "Zoom in, down to one tick a row", False),
        Key("up", "step(1)", "Up", "Mark the price above", False),
        Key("down", "step(-1)", "Down", "Mark the price below", False),
        Key("pageup", "step(10)", "Up 10", "Ten prices up", False),
        Key("pagedown", "step(-10)", "Down 10", "Ten prices down", False),
    ],
    "Orders": [
        Key("enter", "open", "History", "The order's whole history"),
        Key("a", "amend", "Amend", "Start an amend in the command bar"),
        Key("x,delete", "cancel", "Cancel", "Cancel the order, or all orders of the list"),
        Key("c", "clone", "Clone", "Copy the order to the command bar"),
        Key("s", "status", "Status", "Ask the venue about the order"),
        Key("b", "book", "Book", "Show the order's book", False),
    ],
    "Positions": [Key("enter", "open", "Book", "Show this symbol's book")],
    "Executions": [
        Key("enter", "open", "Message", "The message, with tag names and meanings"),
        Key("slash", "filter", "Filter", "Show only lines with these words"),
        Key("p,space", "pause", "Pause", "Pause the stream, or let it run"),
    ],
    "Inbox": [
        Key("a", "accept", "Accept", "Put an acceptance in the command bar"),
        Key("d", "decline", "Decline", "Start a refusal in the command bar, to add the reason"),
        Key("enter", "open", "Message", "The proposal's message"),
        Key("c", "clone", "Clone", "Copy a proposal of mine to the command bar"),
    ],
    COPIES: [
        Key("l", "switch", "Log on/out", "Log the drop copy session on, or out"),
        Key("enter", "open", "Message", "The message, with tag names and meanings"),
    ],
    "Certify": [
        Key("ctrl+r", "line('report')", "Report", "Write the report"),
        Key("pageup", "leaf(-1)", "Scroll", "Scroll the checks up", False),
        Key("pagedown", "leaf(1)", "Scroll", "Scroll the checks down", False),
    ],
    "Cases": [
        Key("enter", "open", "Start", "Start the case"),
        Key("space", "agree", "Agreed", "Leave an optional case out, or take it in again"),
    ],
    "Checks": [Key("enter", "open", "Message", "The message that was judged")],
    "Messages": [
        Key("enter", "open_message", "Open", "The message as a tree of fields"),
        Key("slash", "search", "Find", "Search for text, or for terms such as 39=8"),
        Key("n", "next_match(1)", "Next", "The next match", False),
        Key("N", "next_match(-1)", "Before", "The match before", False),
        Key("f", "filter", "Filter", "Show only what matches; Esc drops the filter"),
        Key("o", "order", "Order", "Show only this order's chain, or all again"),
        Key("d", "compare", "Diff", "Mark a message, then compare another with it"),
        Key("c", "copy(False)", "Copy", "Copy the message, with | between fields"),
        Key("C", "copy(True)", "Copy", "Copy it with SOH between fields", False),
        Key("e", "edit", "Edit", "Edit a copy in the command bar, to send"),
        Key("r", "reject", "Reject", "From a reject to the message that it names, and back"),
        Key("h", "heartbeats", "Heartbeats", "Show or hide heartbeats and test requests"),
        Key("space", "follow", "Follow", "Follow new messages, or pause"),
        Key("m", "market_data", "Market data", "Show or hide market data as it comes"),
        Key("right_square_bracket", "step(1)", "Next", "The next message", False),
        Key("left_square_bracket", "step(-1)", "Before", "The message before", False),
    ],
    "Fields": [
        Key("left", "fold", "Fold", "Fold the group or entry"),
        Key("right", "unfold", "Unfold", "Unfold it", False),
        Key("enter", "open", "Fold", "Fold or unfold it", False),
        Key("right_square_bracket", "step(1)", "Next", "The next message; [ is the one before"),
        Key("r", "reject", "Reject", "From a reject to the message that it names, and back"),
        Key("c", "copy(False)", "Copy", "Copy the message"),
        Key("e", "edit", "Edit", "Edit a copy in the command bar, to send"),
    ],
    "Sessions": [
        Key("p", "act('ping')", "Ping", "Send a TestRequest, and time the answer"),
        Key("l", "act('logon')", "Logon", "Log on"),
        Key("o", "leave('logout')", "Logout", "Log out"),
        Key("d", "leave('disconnect')", "Drop", "Drop the link with no Logout"),
        Key("r", "resend", "Resend", "Ask the venue to send messages again"),
        Key("s", "renumber", "Seq", "Set the sequence numbers"),
        Key("R", "act('logon reset')", "Reset", "Log on with both numbers reset to 1"),
        Key("c", "cure", "Cure", "Choose a cure for a sequence number that was too low"),
    ],
}


def key_for(section: str, action: str) -> str:
    return next(key.shown for key in KEYS[section] if key.action == action)


def bindings(section: str, *, priority: bool = False) -> list[BindingType]:
    return [
        Binding(
            key.keys,
            key.action,
            key.label,
            priority=priority,
            id=f"{section}.{key.action}",
        )
        for key in KEYS[section]
    ]
