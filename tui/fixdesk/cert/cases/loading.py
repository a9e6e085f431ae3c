"""Finding a venue's cases, and choosing among them. A refused one leaves the others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from fixdesk.cert.cases.case import (
    DEFAULT_LANGUAGE,
    Case,
    CaseTable,
    Group,
    groups_of,
    in_languages,
)
from fixdesk.cert.cases.practice import Rehearsal
from fixdesk.cert.cases.reading import CaseReader, Client
from fixdesk.cert.cases.standard import standard_cases
from fixdesk.errors import InputError
from fixdesk.profile.profile import Profile
from fixdesk.text import did_you_mean
from fixdesk.tomlfile import TomlFile
from fixdesk.venue import catalog


@dataclass
class Loaded:
    """`refused` says why of each case that cannot run, by its id or else its file's name."""

    cases: list[Case]
    refused: dict[str, InputError]
    groups: list[Group]

    def refusal(self, names: Sequence[str] = ()) -> InputError | None:
        """For the refused ones among these groups, or with none among all."""
        asked = {name.upper() for name in names}
        grouped = {each for g in self.groups if g.name.upper() in asked for each in g.cases}
        errors = (str(why) for name, why in self.refused.items() if not names or name in grouped)
        text = "\n".join(dict.fromkeys(errors))
        return InputError(text) if text else None

    def require(self, names: Sequence[str], warn: Callable[[str], None]) -> None:
        """That these can run, or with none some case. It warns of refused ones besides them."""
        if not (refusal := self.refusal()):
            return
        known = {group.name.upper() for group in groups_of(self.cases)}
        for name in names:
            if not (name.upper() in known or any(case.answers_to(name) for case in self.cases)):
                own = (why for each, why in self.refused.items() if each.upper() == name.upper())
                raise next(own, refusal)
        if not self.cases:
            raise refusal
        for name, why in self.refused.items():
            warn(f"{name} is left out: {why}")


def load_cases(
    profile: Profile,
    names: Sequence[str] = (),
    client: Client = "any desk",
    warn: Callable[[str], None] = lambda _: None,
) -> list[Case]:
    """Raises if one of the cases and groups named is refused, or with no names if any is."""
    loaded = read_cases(profile, client)
    if refusal := loaded.refusal(names):
        raise refusal
    loaded.require(names, warn)
    return loaded.cases


def read_cases(profile: Profile, client: Client) -> Loaded:
    """In the venue's order, then the others by id. A user's case replaces a bundled one."""
    files: dict[str, tuple[TomlFile, CaseTable]] = {}
    script, loaded = profile.venue.certification, Loaded([], {}, [])
    if script.standard_cases:
        files, loaded.groups = standard_cases(profile.dictionary)
    for folder in catalog.case_folders(profile.settings.venue):
        seen_here: dict[str, TomlFile] = {}
        for path in sorted(folder.glob("*.toml")):
            name = path.name
            try:
                file = TomlFile(path)
                name = str(file.data.get("id", name))
                table = file.read(CaseTable)
                if (other := seen_here.setdefault(name, file)) is not file:
                    raise file.error(("id",), f"{other.path.name} has this id too. Change one.")
            except InputError as error:
                files.pop(name, None)
                loaded.refused[name] = error
            else:
                files[name] = file, table
    loaded.groups += [
        Group(name, in_languages(each.title), in_languages(each.note), each.cases)
        for name, each in script.groups.items()
    ]
    rehearsal = Rehearsal(profile)
    grouped = (name for group in loaded.groups for name in group.cases)
    for name in filter(
        files.__contains__, dict.fromkeys([*script.cases, *grouped, *sorted(files)])
    ):
        try:
            case = _build(name, files, profile, rehearsal, client, ())
        except InputError as error:
            loaded.refused[name] = error
        else:
            groups = [group for group in loaded.groups if name in group.cases]
            loaded.cases.append(replace(case, groups=groups))
    return loaded


def choose_cases(cases: Sequence[Case], names: Sequence[str], venue: str) -> list[Case]:
    """A group's name stands for its cases, and no name for them all."""
    if not cases:
        raise InputError(f"{venue} has no certification cases. See docs/reference/case-files.md.")
    chosen = {case.id: case for name in names for case in _cases_named(cases, name, venue)}
    return list(chosen.values()) or list(cases)


def choose_case(cases: Sequence[Case], name: str, venue: str) -> Case:
    case, *others = choose_cases(cases, [name], venue)
    if others:
        raise InputError(f'"{name}" is a group. Name one of its cases, such as {case.id}.')
    return case


def _cases_named(cases: Sequence[Case], name: str, venue: str) -> list[Case]:
    if case := next((each for each in cases if each.answers_to(name)), None):
        return [case]
    groups = groups_of(cases)
    if group := next((each for each in groups if each.name.upper() == name.upper()), None):
        return [case for each in group.cases for case in cases if case.id == each]
    known = [*(each.id for each in cases), *(each.name for each in groups)]
    hint = did_you_mean(name, known, "See them with --list.")
    raise InputError(f'{venue} has no case "{name}".{hint}')


def _build(
    name: str,
    files: Mapping[str, tuple[TomlFile, CaseTable]],
    profile: Profile,
    rehearsal: Rehearsal,
    client: Client,
    under_way: tuple[str, ...],
) -> Case:
    file, table = files[name]
    opening = None
    if table.starts_with:
        if table.starts_with not in files or table.starts_with in (*under_way, name):
            hint = did_you_mean(table.starts_with, files.keys() - {name, *under_way})
            raise file.error(("starts_with",), f'cannot start with "{table.starts_with}".{hint}')
        opening = _build(table.starts_with, files, profile, rehearsal, client, (*under_way, name))
    return CaseReader(file, table, profile, rehearsal, client, opening).read()


def optional_ids(cases: Sequence[Case], names: Sequence[str], venue: str) -> set[str]:
    chosen = choose_cases(cases, names, venue) if names else []
    if mandatory := [case.id for case in chosen if case.mandatory]:
        raise InputError(f"{', '.join(mandatory)}: mandatory, so it cannot be left out.")
    return {case.id for case in chosen}


def check_language(cases: Sequence[Case], language: str) -> None:
    known = {DEFAULT_LANGUAGE, *(each for case in cases for each in case.title)}
    if language not in known:
        raise InputError(f'no case is in "{language}". Use --lang {" or ".join(sorted(known))}.')
