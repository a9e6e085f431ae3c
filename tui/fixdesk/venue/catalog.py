"""Finding and loading venues: the bundled ones, and those in the user's own folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.fix.dictionary import Dictionary, stock_dictionary
from fixdesk.text import did_you_mean
from fixdesk.tomlfile import KeyPath, TomlFile, merged
from fixdesk.venue.dictionary_rules import fitted_to
from fixdesk.venue.model import Venue
from fixdesk.venue.practice_defaults import practice_for

TRANSPORT_DICTIONARY, OWN_DICTIONARY = "transport.xml", "dictionary.xml"
_STANDARDS = "standard_cases"
FIXT = "FIXT.1.1"
APPL_VER_IDS = {"fix40": "2", "fix41": "3", "fix42": "4", "fix43": "5", "fix44": "6"}
APPL_VER_IDS |= {"fix50": "7", "fix50sp1": "8", "fix50sp2": "9"}


class _VenueFile(TomlFile):
    """A venue's file, laid over the one that it extends."""

    def __init__(self, name: str, extended_by: tuple[str, ...] = ()) -> None:
        self.name = name
        self.lineage = [self]
        self._practice_file: TomlFile | None = None
        super().__init__(venue_folder(name) / "venue.toml")
        self._is_standard = self.data.pop("standard", False) is True
        self._practice_file = self._take_practice_file()
        self.lineage[:0] = self._ancestors((*extended_by, name))

    def _take_practice_file(self) -> TomlFile | None:
        path = self.path.with_name("practice.toml")
        if not path.exists():
            return None
        file = TomlFile(path)
        if stray := next((key for key in file.data if key != "practice"), None):
            raise file.error((stray,), f'"{stray}" must go under [practice], or in venue.toml.')
        if "practice" in self.data:
            raise self.error(("practice",), f"[practice] is also in {path.name}. Keep one.")
        self.data |= file.data
        return file

    def _ancestors(self, descendants: tuple[str, ...]) -> list["_VenueFile"]:
        if (base := self.data.pop("extends", None)) is None:
            return []
        if base in descendants:
            loop = " extends ".join([*descendants, base])
            raise self.error(("extends",), f"this makes a loop: {loop}.")
        if base not in venue_names():
            raise self.error(("extends",), _no_such_venue(str(base)))
        return _VenueFile(base, descendants).lineage

    def dictionaries(self) -> list[Path]:
        names = (TRANSPORT_DICTIONARY, OWN_DICTIONARY, "additions.xml")
        beside = (file.path.with_name(name) for file in self.lineage for name in names)
        return [path for path in beside if path.exists()]

    def whole(self, dictionaries: Sequence[Path] = ()) -> dict[str, Any]:
        """The venue's own dictionary outranks the standard, and its file outranks both.

        A practice market is inherited only within one FIX version. A dictionary brings its own.
        """
        data: dict[str, Any] = {}
        standard = next((each for each in reversed(self.lineage) if each._is_standard), None)
        has_own_dictionary = False
        for file in self.lineage:
            if _version(file.data) not in (None, _version(data)) and not has_own_dictionary:
                data.pop("practice", None)
            # A venue that differs from the standard does not inherit the standard's cases.
            if isinstance(script := data.get("certification"), dict) and script.get(_STANDARDS):
                data["certification"] = {}
            data = merged(data, file.data)
            if file is standard and (own := [*self.dictionaries(), *dictionaries]):
                dictionary = Dictionary(own)
                data = fitted_to(data, dictionary)
                if dictionary.is_the_venues_own:
                    data["practice"] = practice_for(data.get("practice", {}), dictionary)
                    has_own_dictionary = True
        return data

    def place(self, keys: KeyPath) -> str:
        """In the file that has most of `keys`, and of those the one that has the last word."""
        file = max(reversed(self.lineage), key=lambda each: _keys_found(each.data, keys))
        if file._practice_file and keys[:1] == ("practice",):
            return file._practice_file.place(keys)
        return TomlFile.place(file, keys)


def _version(data: dict[str, Any]) -> object:
    protocol = data.get("protocol")
    return protocol.get("begin_string") if isinstance(protocol, dict) else None


def _keys_found(value: object, keys: KeyPath) -> int:
    if keys and isinstance(value, dict) and keys[0] in value:
        return 1 + _keys_found(value[keys[0]], keys[1:])
    return 0


def over_fixt(standard: str) -> dict[str, Any]:
    """What a plain FIX venue must change in its `[protocol]` for FIXT to carry it."""
    if standard >= "fix50":
        return {}
    return {
        "begin_string": FIXT,
        "appl_ver_id": APPL_VER_IDS[standard],
        "dictionaries": ["FIXT11.xml", f"{standard.upper()}.xml"],
    }


def venue_names() -> list[str]:
    return sorted({*_names_in(paths.bundled_venues()), *_names_in(paths.user_venues())})


def _names_in(folder: Path) -> list[str]:
    return [path.parent.name for path in folder.glob("*/venue.toml")]


def practice_venue_names() -> list[str]:
    return [name for name in venue_names() if "practice" in _data_if_readable(name)]


def venue_title(name: str) -> str:
    """For a list of venues, which one broken file must not spoil."""
    return str(_data_if_readable(name).get("title", f"broken; see: fixdesk profile check {name}"))


def _data_if_readable(name: str) -> dict[str, Any]:
    try:
        return venue_data(name)
    except InputError:
        return {}


def venue_folder(name: str) -> Path:
    is_bundled, is_own = (
        name in _names_in(paths.bundled_venues()),
        name in _names_in(paths.user_venues()),
    )
    if is_bundled and is_own:
        raise InputError(
            f'{paths.user_venues() / name / "venue.toml"}: "{name}" is a bundled venue. '
            f'Give the folder another name, and start the file with: extends = "{name}"'
        )
    if not (is_bundled or is_own):
        raise InputError(_no_such_venue(name))
    return (paths.bundled_venues() if is_bundled else paths.user_venues()) / name


def _no_such_venue(name: str) -> str:
    names = venue_names()
    hint = did_you_mean(name, names, f"The venues are {', '.join(names)}.")
    return f'there is no venue "{name}".{hint}'


def venue_data(name: str, dictionaries: Sequence[Path] = ()) -> dict[str, Any]:
    return _VenueFile(name).whole(dictionaries)


def load_venue(name: str, dictionaries: Sequence[Path] = ()) -> Venue:
    """`dictionaries` are those that a profile adds to the venue's."""
    file = _VenueFile(name)
    return file.read(Venue, file.whole(dictionaries))


def dictionary_files(name: str, venue: Venue) -> list[Path]:
    stock = [stock_dictionary(file_name) for file_name in venue.protocol.dictionaries]
    return [*stock, *_VenueFile(name).dictionaries()]


def case_folders(name: str) -> list[Path]:
    """Those of the venues that it extends, then the bundled one, and last the user's own.

    The venue's own folders are named even where they do not exist yet.
    """
    *ancestors, own = _VenueFile(name).lineage
    inherited = [folder for file in ancestors for folder in _case_folders(file) if folder.is_dir()]
    return [*inherited, *_case_folders(own)]


def _case_folders(file: _VenueFile) -> list[Path]:
    return list(
        dict.fromkeys([file.path.with_name("cases"), paths.user_venues() / file.name / "cases"])
    )
