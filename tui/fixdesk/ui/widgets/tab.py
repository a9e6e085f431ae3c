"""What the app asks of each of its tabs."""

from textual.containers import Horizontal


class Tab(Horizontal):
    placeholder = ""
    key_section = "Command bar"

    def tick(self) -> None:
        """Draw what has changed. Called on a timer while the tab is in view."""

    def on_entering(self) -> None:
        """The tab has come into view."""

    def on_leaving(self) -> None:
        """Another tab is about to take its place."""

    def on_empty_line(self) -> None:
        """Enter was pressed in an empty command bar."""
