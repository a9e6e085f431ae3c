"""The list that `fixdesk` shows when no profile is named."""

from dataclasses import dataclass

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding
from textual.widgets import Footer, OptionList, Static
from textual.widgets.option_list import Option

from fixdesk.errors import InputError
from fixdesk.text import printable
from fixdesk.venue import catalog
from fixdesk.venue.profile import load_profile, user_profile_paths


@dataclass(frozen=True)
class Choice:
    reference: str
    practice: bool


class Picker(App[Choice]):
    ENABLE_COMMAND_PALETTE = False
    BINDINGS = [Binding("escape,q,ctrl+q", "quit", "Quit", key_display="esc")]
    CSS = """
    Screen { align: center middle; }
    OptionList, Static { width: 78; max-width: 100%; }
    OptionList { height: auto; max-height: 80%; border: round $primary; }
    Static { color: $text-muted; padding: 0 2; }
    """

    def compose(self) -> ComposeResult:
        rows = [*map(_own_profile, (path.stem for path in user_profile_paths()))]
        rows += [
            (Choice(name, practice=True), "PRACTICE", catalog.venue_data(name)["title"])
            for name in catalog.practice_venue_names()
        ]
        self._choices = [choice for choice, _, _ in rows]
        options = OptionList(*(Option(_label(*row)) for row in rows))
        options.border_title = "fixdesk: where to?"
        yield options
        yield Static(
            "Enter opens it. Practice needs no account, and nothing leaves this machine.\n"
            'To connect to a venue, make a profile with "fixdesk profile new".'
        )
        yield Footer()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.exit(self._choices[event.option_index])


def _own_profile(name: str) -> tuple[Choice, str, str]:
    choice = Choice(name, practice=False)
    try:
        profile = load_profile(name)
    except InputError:
        return choice, "broken", "Enter shows what is wrong with it"
    session = profile.settings.session
    where = f"{profile.venue.title}, {session.host}:{session.port}"
    return choice, "LIVE" if profile.live else "test", where


def _label(choice: Choice, kind: str, about: str) -> Text:
    style = "bold white on dark_red" if kind == "LIVE" else "dim"
    name = f"{printable(choice.reference):<16} "
    return Text.assemble((name, "bold"), (f"{kind:^10}", style), f" {printable(about)}")
