"""The FIX standard's own cases, which are written once for all its versions."""

import re

from fixdesk import paths
from fixdesk.cert.cases.case import CaseTable, Group, in_languages
from fixdesk.cert.cases.matrices import Matrices, cases_of, has_trans_type
from fixdesk.fix.dictionary import Dictionary
from fixdesk.tomlfile import TomlFile, read_text

# In a session case: what FIX 4.2 sends, and what later versions do.
_BY_VERSION = re.compile(r"<([\w=|]+)/([\w=|]+)>")
_SESSION_NOTE = "The optional 15, 17 and 18 are left out."
_STATES_NOTE = "What another program shows must be confirmed."


def standard_cases(
    dictionary: Dictionary,
) -> tuple[dict[str, tuple[TomlFile, CaseTable]], list[Group]]:
    folder, form = paths.bundled_venues() / "standard", 1 if has_trans_type(dictionary) else 2
    files = [
        TomlFile(path, _BY_VERSION.sub(rf"\{form}", read_text(path)))
        for path in folder.glob("session-*.toml")
    ]
    session = [(file, file.read(CaseTable)) for file in files]
    session.sort(key=lambda each: int(each[1].section.rstrip("B")))
    file = TomlFile(folder / "states.toml")
    states = [(file, file.read(CaseTable, x)) for x in cases_of(file.read(Matrices), dictionary)]
    groups = [
        Group(name, in_languages(title), in_languages(note), [table.id for _, table in cases])
        for name, title, note, cases in (
            ("session", "The session layer's test cases", _SESSION_NOTE, session),
            ("states", "The order state matrices", _STATES_NOTE, states),
        )
    ]
    return {table.id: (file, table) for file, table in (*session, *states)}, groups
