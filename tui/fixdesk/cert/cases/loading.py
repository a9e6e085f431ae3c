"""Finding a venue's cases, and choosing among them. A refused one leaves the others."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from fixdesk.cert.cases.case import (
    DEFAULT_LANGUAGE,
    Case,
    CaseTable,
    Group,
    Refused,
    groups_of,
    in_languages,
    refusal_of,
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
    cases: list[Case]
    refused: list[Refused]
    groups: list[Group]

    def left_out(self, names: Sequence[str] = (), *, mandatory: bool = False) -> list[Refused]:
        """The refused ones, for a run of these cases and groups. Raises if it is left with none."""
        if not (refusal := refusal_of(self.refused)):
            return []
        known = {group.name.upper() for group in groups_of(self.cases)}
        for name in names:
            if not (name.upper() in known or any(case.answers_to(name) for case in self.cases)):
                raise refusal_of(x for x in self.refused if x.id.upper() == name.upper()) or refusal
        if not self.cases:
            raise refusal
        asked = {name.upper() for name in names}
        grouped = {each for g in self.groups if g.name.upper() in asked for each in g.cases}
        refused = self.among(grouped) if names else self.refused
        return [replace(x, asked=x.asked and (x.mandatory or not mandatory)) for x in refused]

    def among(self, ids: Collection[str]) -> list[Refused]:
        """For a run of these. One that is nowhere may be in any file that could not be read."""
        is_lost = bool({*ids} - {case.id for case in self.cases} - {x.id for x in self.refused})
        return [
            replace(x, asked=x.id in ids or (is_lost and x.id.endswith(".toml")))
            for x in self.refused
        ]


def warn_of(refused: Sequence[Refused], warn: Callable[[str], None]) -> None:
    for each in refused:
        warn(f"{each.id} is left out: {each.reason}")


def read_cases(profile: Profile, client: Client) -> Loaded:
    """In the venue's order, then the others by id. A user's case replaces a bundled one."""
    files: dict[str, tuple[TomlFile, CaseTable]] = {}
    script, loaded = profile.venue.certification, Loaded([], [], [])
    if script.standard_cases:
        files, loaded.groups = standard_cases(profile.dictionary)
    for folder in catalog.case_folders(profile.settings.venue):
        seen_here: dict[str, TomlFile] = {}
        for path in sorted(folder.glob("*.toml")):
            name, is_mandatory = path.name, True
            try:
                file = TomlFile(path)
                name = str(file.data.get("id", name))
                is_mandatory = file.data.get("mandatory") is not False
                table = file.read(CaseTable)
                if (other := seen_here.setdefault(name, file)) is not file:
                    raise file.error(("id",), f"{other.path.name} has this id too. Change one.")
            except InputError as error:
                files.pop(name, None)
                loaded.refused.append(Refused(name, str(error), is_mandatory))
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
            loaded.refused.append(Refused(name, str(error), files[name][1].mandatory))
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
