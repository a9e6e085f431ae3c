"""Finding and loading the bundled venues."""

from pathlib import Path
from typing import Any

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.fix.dictionary import stock_dictionary
from fixdesk.text import did_you_mean
from fixdesk.tomlfile import TomlFile, merged
from fixdesk.venue.model import Venue


def venue_names() -> list[str]:
    return sorted(path.parent.name for path in paths.bundled_venues().glob("*/venue.toml"))


def practice_venue_names() -> list[str]:
    return [name for name in venue_names() if "practice" in venue_data(name)]


def venue_folder(name: str) -> Path:
    names = venue_names()
    if name not in names:
        hint = did_you_mean(name, names, f"The venues are {', '.join(names)}.")
        raise InputError(f'there is no venue "{name}".{hint}')
    return paths.bundled_venues() / name


def venue_data(name: str) -> dict[str, Any]:
    """A venue's file, laid over the one that it extends. A practice market is not inherited."""
    data = TomlFile(venue_folder(name) / "venue.toml").data
    if "extends" not in data:
        return data
    inherited = venue_data(data.pop("extends"))
    inherited.pop("practice", None)
    return merged(inherited, data)


def load_venue(name: str) -> Venue:
    return TomlFile(venue_folder(name) / "venue.toml").read(Venue, venue_data(name))


def dictionary_files(name: str, venue: Venue) -> list[Path]:
    stock = [stock_dictionary(file_name) for file_name in venue.protocol.dictionaries]
    return [*stock, *venue_folder(name).glob("additions.xml")]
