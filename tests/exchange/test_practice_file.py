import pytest

from fixdesk.errors import InputError
from fixdesk.exchange.exchange import Exchange, Options
from fixdesk.paths import user_venues


@pytest.mark.parametrize(
    ("venue", "practice", "error"),
    [
        ("", "[practice]\n\nacount = 'A'", "practice.toml:3: unknown key"),
        ("", "account = 'A'", 'practice.toml:1: "account" must go under'),
        ("[practice]", "[practice]", r"venue.toml:2: \[practice\] is also in"),
        ("", "[practice]\nfeed = 'hsvf'", "needs this in the venue's"),
    ],
)
def test_a_mistake_in_a_practice_file_is_named(venue, practice, error, tmp_path, monkeypatch):
    monkeypatch.setenv("FIXDESK_HOME", str(tmp_path))
    folder = user_venues() / "acme"
    folder.mkdir(parents=True)
    (folder / "venue.toml").write_text(f'extends = "fix44"\n{venue}')
    (folder / "practice.toml").write_text(practice)
    with pytest.raises(InputError, match=error):
        Exchange("acme", Options())
