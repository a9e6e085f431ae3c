"""The venue and dictionary by which to read a message, when there is no profile."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from fixdesk.fix import tag
from fixdesk.fix.credentials import Credentials
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import Message

if TYPE_CHECKING:
    from fixdesk.fix.dictionary import Dictionary
    from fixdesk.profile.profile import Profile

_NEWEST = "fix50sp2"
_PLAIN_VENUES = {f"FIX.4.{minor}": f"fix4{minor}" for minor in range(5)}
_SEARCHED_FOR_NAMES = ("fix44", "fix42", _NEWEST)


class Dialects:
    """Without a venue, each message is read as plain FIX of its own version."""

    def __init__(self, venue: str = "", dictionaries: Sequence[Path] = ()) -> None:
        self._venue, self._dictionaries = venue, dictionaries
        self._profiles: dict[str, Profile] = {}
        if venue or dictionaries:
            self._profile(venue or _SEARCHED_FOR_NAMES[0])

    @classmethod
    def of(cls, profile: "Profile", dictionaries: Sequence[Path] = ()) -> "Dialects":
        if dictionaries:
            from fixdesk.fix.dictionary import Dictionary

            files = [*profile.dictionary.files, *dictionaries]
            profile = replace(profile, dictionary=Dictionary(files))
        dialects = cls()
        dialects._venue = profile.settings.venue
        dialects._profiles[dialects._venue] = profile
        return dialects

    def masker(self) -> Masker:
        """Of the named venue and dictionaries. With neither, no venue has to be loaded."""
        if self._venue or self._dictionaries:
            return self._profile(self._venue or _SEARCHED_FOR_NAMES[0]).masker
        return Masker()

    def credentials(self) -> Credentials:
        return self._profile(self._venue).credentials() if self._venue else Credentials()

    def profile_for(self, message: Message) -> "Profile":
        plain = _PLAIN_VENUES.get(message.get(tag.BEGIN_STRING), _NEWEST)
        return self._profile(self._venue or plain)

    def dictionary_for(self, message: Message) -> "Dictionary":
        return self.profile_for(message).dictionary

    def dictionaries(self) -> Iterator["Dictionary"]:
        """Where to look up a name that a user typed, likeliest first."""
        for name in filter(None, (self._venue, *_SEARCHED_FOR_NAMES)):
            yield self._profile(name).dictionary

    def _profile(self, name: str) -> "Profile":
        if name not in self._profiles:
            self._profiles[name] = _reading_profile(name, self._dictionaries)
        return self._profiles[name]


def _reading_profile(name: str, dictionaries: Sequence[Path]) -> "Profile":
    # Imported late: venues take longer to load than a small log takes to print as JSON.
    from fixdesk.fix.dictionary import Dictionary
    from fixdesk.profile.profile import Profile
    from fixdesk.profile.settings import ProfileSettings
    from fixdesk.venue import catalog

    venue = catalog.load_venue(name)
    dictionary = Dictionary([*catalog.dictionary_files(name, venue), *dictionaries])
    settings = ProfileSettings.model_construct(venue=name)  # type: ignore[call-arg]
    return Profile(name, settings, venue, dictionary, Path(), Path())
