"""The user's saved templates, and the line `use NAME [VALUE…]` that calls one up."""

import re

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.extensions.registry import LANGUAGE
from fixdesk.fix.masking import Masker
from fixdesk.lines.parser import Language
from fixdesk.lines.templates import blank_names, check_template, fill, read_values
from fixdesk.lines.words import Words
from fixdesk.text import did_you_mean
from fixdesk.tomlfile import Table, TomlFile, editing

_USE = re.compile(r"\s*use(\s|$)", re.IGNORECASE)


class _Template(Table):
    line: str


class _Templates(Table):
    templates: dict[str, _Template] = {}


class Templates:
    """As the file stands now. One bad line spoils only its own template."""

    def __init__(self) -> None:
        self._path = path = paths.user_templates()
        self._file = TomlFile(path, None if path.exists() else "")
        saved = self._file.read(_Templates).templates
        self.lines = {name: saved[name].line for name in sorted(saved)}

    def spell_out(self, words: Words, language: Language) -> str:
        """`words` are those after `use`. Blanks that they leave open stay in the line."""
        name = self._known(words.take("the template's name"))
        try:
            _check(line := self.lines[name], language)
        except InputError as error:
            raise self._file.error(("templates", name, "line"), str(error)) from None
        return fill(line, read_values(words, line))

    def save(self, name: str, line: str, language: Language = LANGUAGE) -> None:
        check_savable(name, line, language)
        with editing(self._path) as document:
            document.setdefault("templates", {})[name] = {"line": line}

    def delete(self, name: str) -> str:
        """Returns the line that it held."""
        line = self.lines[self._known(name)]
        with editing(self._path) as document:
            document.get("templates", {}).pop(name, None)
        return line

    def _known(self, name: str) -> str:
        if name in self.lines:
            return name
        listing = f"There are: {', '.join(self.lines)}." if self.lines else ""
        hint = did_you_mean(name, self.lines, listing or f"None is saved in {self._path}.")
        raise InputError(f'there is no template "{name}".{hint}')


def check_savable(name: str, line: str, language: Language, masker: Masker | None = None) -> None:
    """`masker` is the open profile's, which may know of more secrets."""
    if not re.fullmatch(r"\w[\w-]{0,31}", name, re.ASCII):
        raise InputError(f'"{name}" cannot name a template. Use up to 32 letters, digits and "-".')
    _check(line, language, masker)


def _check(line: str, language: Language, masker: Masker | None = None) -> None:
    if (masker or Masker()).typed(line) != line:
        raise InputError("a template holds no password. Take that tag out.")
    check_template(line, language)


def is_use(line: str) -> bool:
    return bool(_USE.match(line))


def spelled_out(line: str, language: Language = LANGUAGE) -> str:
    """The whole order line that a `use` line stands for. Any other line stands for itself."""
    if not is_use(line):
        return line
    words = Words(line)
    words.take("use")
    whole = Templates().spell_out(words, language)
    if missing := blank_names(whole):
        raise words.error_ahead(f"add a value for {' and '.join(missing)}, to finish: {whole}")
    return whole
