import pytest

from tests.support.venue import ScriptedVenue


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test reads or writes the user's own profiles, journals or keyring."""
    folder = tmp_path / "fixdesk-home"
    monkeypatch.setenv("FIXDESK_HOME", str(folder))
    monkeypatch.setenv("PYTHON_KEYRING_BACKEND", "keyring.backends.null.Keyring")
    return folder


@pytest.fixture
def venue():
    with ScriptedVenue() as scripted:
        yield scripted
