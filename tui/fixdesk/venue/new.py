"""A venue of the user's own, made from its dictionary and from what a log shows."""

import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomlkit

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.dictionary import Dictionary, is_whole, read_dictionary, stock_dictionary
from fixdesk.fix.layouts import Layout
from fixdesk.fix.validation import sole_values
from fixdesk.text import plain, printable
from fixdesk.tomlfile import FORMAT
from fixdesk.venue import catalog
from fixdesk.venue.conventions import Conventions
from fixdesk.venue.instruments import IDENTIFYING_TAGS
from fixdesk.venue.security_list import Listed, list_requests

MOST_INSTRUMENTS = 2000
_REQUESTS = {msgtype.NEW_ORDER: "order", msgtype.REPLACE: "amend", msgtype.CANCEL: "cancel"}
_FILLED_IN = tag.SET_BY_SESSION | {
    *(tag.MSG_TYPE, tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.ORDER_ID, tag.SYMBOL, tag.SIDE),
    *(tag.TRANSACT_TIME, tag.ORDER_QTY, tag.ORD_TYPE, tag.PRICE),
    *(tag.ENCRYPT_METHOD, tag.HEART_BT_INT, tag.DEFAULT_APPL_VER_ID, tag.RAW_DATA_LENGTH),
}
_IN_A_QUESTION = {
    *(tag.SECURITY_REQ_ID, tag.MD_REQ_ID, tag.SUBSCRIPTION_REQUEST_TYPE, tag.MARKET_DEPTH),
    *(tag.MD_UPDATE_TYPE, tag.NO_MD_ENTRY_TYPES, tag.NO_RELATED_SYM),
}
_PROFILE_KEYS = {
    tag.ACCOUNT: "account in the profile's [defaults]",
    tag.NO_PARTY_IDS: "parties in the profile's [defaults]",
    tag.SENDER_SUB_ID: "sender_sub in the profile's [session]",
    tag.TARGET_SUB_ID: "target_sub in the profile's [session]",
    tag.USERNAME: "username in the profile's [session]",
    tag.PASSWORD: "password_env in the profile's [session]",
    tag.RAW_DATA: "password_env in the profile's [session]",
}


@dataclass
class Source:
    """A venue's dictionaries, by the names that their copies take."""

    files: dict[str, Path]
    standard: str
    dictionary: Dictionary
    notes: list[str]
    protocol: dict[str, Any]


def read_source(files: Sequence[Path]) -> Source:
    """`files` are the dictionary, and for FIXT perhaps the one of its transport."""
    copies, standard, notes = dict[str, Path](), "", list[str]()
    for path in files:
        root = read_dictionary(path)
        is_transport = root.get("type", "").upper() == "FIXT"
        name = catalog.TRANSPORT_DICTIONARY if is_transport else catalog.OWN_DICTIONARY
        if copies.setdefault(name, path) is not path:
            raise InputError(
                f"{path}: a venue has one dictionary, and for FIXT one of its transport. Name the "
                "one for market data as dictionary in a profile's [market_data.session]."
            )
        if not is_whole(root):
            raise InputError(
                f"{path}: has no <header> or no <message>, so it is not a whole dictionary. Ask "
                "the venue for the file that QuickFIX would load."
            )
        if not is_transport:
            standard = _standard_of(path, root.attrib, notes)
    if not standard:
        raise InputError(
            f"{files[0]}: describes only the FIXT session. Add the venue's other file, which has "
            "its orders, as a second --dictionary."
        )
    protocol = catalog.over_fixt(standard) if catalog.TRANSPORT_DICTIONARY in copies else {}
    stock = protocol.get("dictionaries") or catalog.load_venue(standard).protocol.dictionaries
    dictionary = Dictionary([*map(stock_dictionary, stock), *files])
    return Source(copies, standard, dictionary, notes, protocol)


def _standard_of(path: Path, stated: Mapping[str, str], notes: list[str]) -> str:
    major, minor, pack = (stated.get(key, "").strip() for key in ("major", "minor", "servicepack"))
    if not major:
        notes.append('The dictionary names no FIX version. Change "extends" unless it is 4.4.')
        return "fix44"
    if major.lower() == "latest":
        return "fix50sp2"
    name = f"fix{major}{minor}" + (f"sp{pack}" if major == "5" and pack.strip("0") else "")
    if name not in catalog.venue_names():
        raise InputError(f"{path}: is for FIX {major}.{minor}. fixdesk speaks 4.0 to 5.0 SP2.")
    return name


def new_folder(name: str) -> Path:
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,63}", name):
        raise InputError(f'"{name}" cannot name a venue. Use lower-case letters, digits and "-".')
    folder = paths.user_venues() / name
    if folder.exists():
        raise InputError(f"{folder} exists already. Edit it, or choose another name.")
    if name in catalog.venue_names():
        raise InputError(f'"{name}" is a bundled venue. Choose another name, such as my-{name}.')
    return folder


def write_venue(folder: Path, source: Source, conventions: Conventions | None) -> list[str]:
    """All of it or none. Returns what could not be told, which the file also says."""
    notes = [*source.notes, *_unknowns(source, conventions or Conventions())]
    notes += conventions.notes if conventions else [_WITHOUT_A_LOG]
    notes.append(_NEVER_TOLD)
    try:
        paths.make_private(folder.parent)
        with TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
            (made := Path(scratch) / folder.name).mkdir(mode=0o700)
            for name, path in source.files.items():
                shutil.copyfile(path, made / name)
            text = "\n".join(_lines(folder.name, source, conventions or Conventions(), notes))
            (made / "venue.toml").write_text(f"{text}\n", encoding="utf-8")
            made.rename(folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot write it: {error.strerror}.") from None
    return notes


_WITHOUT_A_LOG = (
    "Tags that the venue needs and its dictionary leaves optional, and how a ClOrdID must look. "
    "--from-log reads those from a log."
)
_NEVER_TOLD = (
    "Whether an amend's OrderQty is the total, as taken here, or what remains (replace_quantity in "
    "[orders]), and when the trading day starts ([day])."
)


def _unknowns(source: Source, conventions: Conventions) -> Iterator[str]:
    dictionary = source.dictionary
    if dictionary.layout(msgtype.NEW_ORDER) is None:
        yield "The dictionary has no NewOrderSingle (D), so it may be the one for market data."
    else:
        yield from _of_requests(source, conventions)
    yield from _of_questions(dictionary, conventions)
    for layout, given, place in (
        (dictionary.header, conventions.header_tags, "header_tags"),
        (dictionary.layout(msgtype.LOGON) or Layout(), conventions.logon_tags, "logon_tags"),
    ):
        for number in layout.required:
            if number not in {*_FILLED_IN, *given, *[tag.RESET_SEQ_NUM_FLAG] * conventions.reset}:
                fix = _PROFILE_KEYS.get(number, f"{place} in the profile's [session]")
                yield f"The value of {dictionary.label(number)}, which is required. Set {fix}."
    if not (conventions.instruments or list_requests(dictionary)):
        yield "Its instruments: the dictionary has no request for the list."
    if len(conventions.instruments) > MOST_INSTRUMENTS:
        yield f'Instruments past the first {MOST_INSTRUMENTS}. The "instruments" line has them all.'
    if undefined := dictionary.undefined_names():
        yield f"The tags of {', '.join(undefined[:10])}, which messages name and nothing defines."


def _of_requests(source: Source, conventions: Conventions) -> Iterator[str]:
    dictionary = source.dictionary
    venue = catalog.load_venue(source.standard, list(source.files.values()))
    known = {*_FILLED_IN, *[tag.ACCOUNT] * bool(conventions.account)}
    known |= {tag.NO_PARTY_IDS} if conventions.parties else set()
    known |= {number for each in conventions.instruments.values() for number, _ in each.tags}
    for kind, request in _REQUESTS.items():
        if (layout := dictionary.layout(kind)) is None:
            yield (
                f"How to {request}: the dictionary has no 35={kind}. The standard one goes, with "
                "a warning."
            )
            continue
        known |= {*venue.messages[kind].tags, *conventions.constants.get(kind, ())}
        for number in layout.required:
            if number not in known:
                known.add(number)
                of_instrument = 'it for each instrument, or type "instruments" to fetch them'
                fix = _PROFILE_KEYS.get(number) or (
                    of_instrument if number in IDENTIFYING_TAGS else f"tags in [messages.{kind}]"
                )
                label = _label(number, layout, dictionary)
                yield f"The value of {label}, which each {request} requires. Set {fix}."


def _of_questions(dictionary: Dictionary, conventions: Conventions) -> Iterator[str]:
    """The desk's requests for instruments and for prices."""
    asked = [*list_requests(dictionary)[:1], [(tag.MSG_TYPE, msgtype.MARKET_DATA_REQUEST)]]
    for fields in asked:
        layout = dictionary.layout(kind := fields[0][1]) or Layout()
        known = {
            *dict(fields),
            *sole_values(layout, dictionary),
            *conventions.constants.get(kind, ()),
        }
        for number in layout.required:
            if number not in known | _IN_A_QUESTION:
                yield (
                    f"The value of {_label(number, layout, dictionary)}, which "
                    f"{dictionary.describe(tag.MSG_TYPE, kind)} requires. Set tags in "
                    f"[messages.{kind}]."
                )


def _label(number: int, layout: Layout, dictionary: Dictionary) -> str:
    if number in _PROFILE_KEYS or not (entry := layout.groups.get(number)):
        return dictionary.label(number)
    members = ", ".join(map(dictionary.label, dict.fromkeys([entry.first, *entry.required])))
    return f"{dictionary.label(number)} with its {members}"


def _lines(name: str, source: Source, conventions: Conventions, notes: list[str]) -> Iterator[str]:
    dictionary = source.dictionary
    original = printable(source.files[catalog.OWN_DICTIONARY].name)
    yield f"# {catalog.OWN_DICTIONARY}, a copy of {original}, decides what each message holds."
    yield "# What neither it nor a log could tell:"
    yield from (f"# - {printable(note)}" for note in notes)
    yield from (f"format = {FORMAT}", f"title = {_quoted(name)}")
    yield f"extends = {_quoted(source.standard)}"
    if source.protocol:
        yield from ("", tomlkit.dumps({"protocol": source.protocol}).rstrip())
    logon = dictionary.layout(msgtype.LOGON) or Layout()
    in_raw_data = tag.RAW_DATA in logon and tag.PASSWORD not in logon
    password_tag = conventions.password_tag or (tag.RAW_DATA if in_raw_data else tag.PASSWORD)
    yield from _table(
        "logon",
        target=conventions.target and _quoted(printable(conventions.target)),
        reset="true" * (conventions.reset or tag.RESET_SEQ_NUM_FLAG in logon.required),
        password_tag=str(password_tag) * (password_tag != tag.PASSWORD),
        tags=_tags(conventions.logon_tags, dictionary),
        header_tags=_tags(conventions.header_tags, dictionary),
    )
    if ids := conventions.ids:
        length = f", length = {ids.length}" * (ids.format != "uuid")
        yield from _table("orders", ids=f'{{ format = "{ids.format}"{length} }}')
    for kind, constants in conventions.constants.items():
        yield from _table(f"messages.{kind}", tags=_tags(constants, dictionary))
    parties = "".join(
        f"\n  {{ id = {_quoted(each.id)}, role = {each.role}, source = {_quoted(each.source)} }},"
        for each in conventions.parties
    )
    yield from _table(
        "defaults",
        account=conventions.account
        and f"{_quoted(conventions.account)}  # the log's; a profile's wins",
        parties=parties and f"[{parties}\n]",
    )
    instruments = list(conventions.instruments.items())[:MOST_INSTRUMENTS]
    if instruments:
        yield from ("", '# As in the log. The "instruments" line fetches the current list.')
        yield "[instruments]"
    yield from (f"{tomlkit.key(name).as_string()} = {_instrument(x)}" for name, x in instruments)


def _table(heading: str, /, **values: str) -> Iterator[str]:
    if lines := [f"{key} = {value}" for key, value in values.items() if value]:
        yield from ("", f"[{heading}]", *lines)


def _quoted(text: str) -> str:
    return tomlkit.string(text).as_string()


def _inline(tags: Mapping[int, str]) -> str:
    return f"{{ {', '.join(f'{number} = {_quoted(value)}' for number, value in tags.items())} }}"


def _tags(tags: Mapping[int, str], dictionary: Dictionary) -> str:
    names = printable(", ".join(dictionary.name(number) or str(number) for number in tags))
    return f"{_inline(tags)}  # {names}" if tags else ""


def _instrument(listed: Listed) -> str:
    parts = [f"tags = {_inline(dict(listed.tags))}"] * bool(listed.tags)
    parts += [f"tick = {plain(listed.tick)}"] if listed.tick else []
    parts += [f"multiplier = {plain(listed.multiplier)}"] * (listed.multiplier != 1)
    return f"{{ {', '.join(parts)} }}" if parts else "{}"
