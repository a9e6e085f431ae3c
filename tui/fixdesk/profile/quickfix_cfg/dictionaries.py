"""The dictionaries that a session's engine would load."""

import re

from fixdesk.errors import InputError
from fixdesk.fix.dictionary import Dictionary
from fixdesk.profile.placeholders import placeholder
from fixdesk.profile.quickfix_cfg.sections import Section, is_file
from fixdesk.venue import catalog

_APPLICATION, _TRANSPORT, _PLAIN = "AppDataDictionary", "TransportDataDictionary", "DataDictionary"
_STOCK = re.compile(r"FIXT?\d\d(SP\d)?\.xml", re.IGNORECASE)
_BY_APPL_VER_ID = {number: name for name, number in catalog.APPL_VER_IDS.items()}


def standard_named(version: str) -> str:
    """Such as fix50sp2, for FIX.5.0SP2 or 9."""
    return _BY_APPL_VER_ID.get(version) or re.sub(r"[\W_]", "", version.lower())


def dictionary_keys(section: Section) -> dict[str, str]:
    if is_off := section.flag("UseDataDictionary") is False:
        section.notes.append(
            "UseDataDictionary=N was not carried over: without a dictionary, repeating groups are "
            "rejected or lost. fixdesk always uses one."
        )
    files = {
        key: _file(section, written, stock, is_needed=not is_off)
        for key, (written, stock) in _in_use(section).items()
        if written
    }
    return {key: file for key, file in files.items() if file}


def leave_to_the_venue(venue: str, orders: Section, feed: Section | None) -> None:
    """A venue has its own dictionary, but market data and the transport may have others."""
    files = _in_use(orders)
    if not (catalog.venue_folder(venue) / catalog.TRANSPORT_DICTIONARY).exists():
        files.pop("transport_dictionary", None)
    for written, _ in files.values():
        if written:
            orders.notes.append(f"The dictionary of {venue} takes the place of {written}.")
        for section in filter(None, (orders, feed)):
            section.settings = {
                key: each
                for key, each in section.settings.items()
                if _PLAIN.lower() not in key or each.value != written
            }


def _in_use(section: Section) -> dict[str, tuple[str, str]]:
    """For each key of a profile: the file as written, and QuickFIX's own for that version."""
    begin_string = section.value_of("BeginString")
    by_version = {
        standard_named(key.partition(".")[2]): each
        for key, each in section.settings.items()
        if key.startswith(f"{_APPLICATION.lower()}.")
    }
    if not begin_string.upper().startswith("FIXT"):
        # [DEFAULT] may hold those of another session, which no engine reads for this one.
        section.pass_over(_APPLICATION, _TRANSPORT, *(each.key for each in by_version.values()))
        return {"dictionary": (section.take(_PLAIN), standard_named(begin_string))}
    standard = standard_named(section.value_of("DefaultApplVerID"))
    own = [by_version.pop(standard).key] if standard in by_version else []
    written = section.take(*own, _APPLICATION)
    if not (written or _is_stock(section, section.value_of(_PLAIN))):
        written = section.take(_PLAIN)
    section.pass_over(_APPLICATION, _PLAIN)
    for each in by_version.values():
        if not _is_stock(section, section.take(each.key)):
            section.cannot_keep(each.key)
    return {
        "dictionary": (written, standard),
        "transport_dictionary": (section.take(_TRANSPORT), "fixt11"),
    }


def _is_stock(section: Section, written: str) -> bool:
    return bool(_STOCK.fullmatch(section.file(written).name))


def _file(section: Section, written: str, stock: str, *, is_needed: bool) -> str:
    path = section.file(written)
    if not is_file(path):
        if is_needed and path.name.lower() != f"{stock}.xml":
            return placeholder(f"path of {written}, or remove this line for the standard one")
        section.notes.append(f"{written} was not found; the standard dictionary is used.")
        return ""
    try:
        Dictionary([path])
    except InputError as error:
        section.notes.append(f"A dictionary cannot be read: {error}")
        return placeholder(f"path of a sound copy of {written}") if is_needed else ""
    return str(path.resolve())
