import pytest

from fixdesk.ui.keys.table import use_keymap


@pytest.fixture(autouse=True)
def usual_terminal(monkeypatch):
    """Whatever the terminal that runs the tests, and whichever keys the last test chose."""
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("TERM", "xterm-256color")
    monkeypatch.setenv("COLORTERM", "truecolor")
    use_keymap({})
