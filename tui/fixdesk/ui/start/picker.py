"""The list of profiles and practice venues."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from textual.app import ComposeResult, SystemCommand
from textual.binding import Binding
from textual.containers import Vertical
from textual.message import Message
from textual.screen import Screen

from fixdesk.errors import InputError
from fixdesk.profile.load import load_profile, user_profile_paths
from fixdesk.ui.base_app import BaseApp
from fixdesk.ui.keys.table import BY_ID, PALETTE, START, bindings, key_of, labelled
from fixdesk.ui.start.profile_form import Destination, ProfileForm
from fixdesk.ui.widgets.key_help import Footer, key_command
from fixdesk.ui.widgets.notice import Notice
from fixdesk.ui.widgets.rows import Rows
from fixdesk.ui.widgets.styles import Cells, Style, fit
from fixdesk.venue import catalog

# The one that the README and --help start with.
_FIRST_PRACTICE = "cqg"
_PRACTICE, _LIVE, _BROKEN, _NEW = "PRACTICE", "LIVE", "broken", "new"
_KIND_STYLES = {_PRACTICE: Style.ACCENT, _LIVE: Style.LIVE, _BROKEN: Style.BAD}


@dataclass(frozen=True)
class Entry:
    name: str
    kind: str
    summary: str
    about: str


class Entries(Rows[Entry]):
    BINDINGS = [Binding("enter", "open")]
    always_shows_cursor = True

    class Moved(Message):
        pass

    class Opened(Message):
        pass

    def cells(self, row: Entry, width: int) -> Cells:
        widest = min(max(len(each.name) for each in self.rows), 24)
        return [
            (f" {fit(row.name, widest)}  ", Style.STRONG),
            (
                f"{'' if row.kind == _NEW else row.kind:^10}",
                _KIND_STYLES.get(row.kind, Style.QUIET),
            ),
            (f"  {row.summary}", Style.PLAIN),
        ]

    def go_to(self, index: int) -> None:
        super().go_to(index)
        self.post_message(self.Moved())

    def action_open(self) -> None:
        self.post_message(self.Opened())


class Picker(BaseApp[Destination]):
    TITLE = "fixdesk"
    CSS_PATH = ["../desk.tcss", "start.tcss"]
    AUTO_FOCUS = "#entries"
    BINDINGS = bindings(START)

    def compose(self) -> ComposeResult:
        self._entries = Entries("fixdesk: where to?", "entries")
        self._about, self._footer = Notice(id="entry"), Footer(id="footer")
        with Vertical(id="start"):
            yield from (self._entries, self._about)
        yield self._footer

    def on_mount(self) -> None:
        self._list()

    def on_resize(self) -> None:
        keys = labelled([BY_ID["start.new_profile"]])
        always = labelled([PALETTE, BY_ID["start.quit"]])
        self.call_after_refresh(lambda: self._footer.show_pairs([("Enter", "Open"), *keys], always))

    def _list(self) -> None:
        own = [_own_profile(path.stem) for path in user_profile_paths()]
        self._entries.show([*own, *_practice_venues(), _new_profile()])
        self.on_entries_moved()

    def say(self, text: str, style: Style) -> None:
        self._about.show([(text, style)])

    def on_entries_moved(self) -> None:
        if entry := self._entries.selected:
            self.say(entry.about, Style.BAD if entry.kind == _BROKEN else Style.PLAIN)

    def on_entries_opened(self) -> None:
        entry = self._entries.selected
        if entry is None or entry.kind == _NEW:
            self.action_new_profile()
        elif entry.kind == _BROKEN:
            self._list()
        else:
            self.exit(Destination(entry.name, practice=entry.kind == _PRACTICE))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "new_profile" or len(self.screen_stack) == 1

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for key in (BY_ID["start.new_profile"], BY_ID["start.quit"]):
            yield key_command(key, partial(self.run_action, key.action))
        yield from super().get_system_commands(screen)

    def action_new_profile(self) -> None:
        self.push_screen(
            ProfileForm(), lambda chosen: self.exit(chosen) if chosen else self._list()
        )


def _own_profile(name: str) -> Entry:
    try:
        profile = load_profile(name)
    except InputError as error:
        reason = str(error).split("\n")[0].split(": ", 1)[-1]
        return Entry(name, _BROKEN, reason, f"{error}\nCorrect the file, and Enter reads it again.")
    session = profile.settings.session
    where = f"{session.host}:{session.port}"
    real = " Its orders are real." * profile.live
    about = f"Enter logs on to {where}, as {session.sender} to {session.target}.{real}"
    return Entry(name, _LIVE if profile.live else "test", f"{profile.venue.title}, {where}", about)


def _practice_venues() -> Iterator[Entry]:
    about = (
        "Enter starts a practice market on this machine, with moving prices and other traders. "
        "It needs no account, and nothing leaves this machine.\n"
        f"To connect to a real venue, press {key_of('start.new_profile')}."
    )
    for name in sorted(catalog.practice_venue_names(), key=lambda each: each != _FIRST_PRACTICE):
        yield Entry(name, _PRACTICE, catalog.venue_title(name), about)


def _new_profile() -> Entry:
    about = "Enter opens a form for the host, port and CompIDs that your venue gave you."
    return Entry("New profile", _NEW, "Connect to a venue, and test the logon", about)
