"""TOML files checked against a model, with errors that name the line and the likely fix."""

import contextlib
import re
import typing
from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, TypeVar

import tomli
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_core import ErrorDetails

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.text import detect, did_you_mean, plain

FORMAT = 1
MAX_FILE_BYTES = 1024 * 1024

KeyPath = tuple[str | int, ...]

_HEADER = re.compile(r"\s*(\[\[?)([^\[\]=,{}]+)\]\]?\s*(#.*)?$")
_KEY = re.compile(r"""((?:[\w.\s-]|"[^"]*"|'[^']*')+)=""")
_KEY_PART = re.compile(r""""([^"]*)"|'([^']*)'|([\w-]+)""")


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_flag_for_a_number(cls, value: object, about: ValidationInfo) -> object:
        """Pydantic would read `port = true` as 1."""
        if isinstance(value, bool) and _is_number(
            cls.model_fields[about.field_name or ""].annotation
        ):
            raise ValueError("must be a number, not true or false")
        return value


def _is_number(annotation: Any) -> bool:
    if typing.get_origin(annotation) is Annotated:
        return _is_number(typing.get_args(annotation)[0])
    choices = [each for each in typing.get_args(annotation) if each is not type(None)]
    return annotation in (int, float, Decimal) or (len(choices) == 1 and _is_number(choices[0]))


Model = TypeVar("Model", bound=BaseModel)


def _as_wire_text(value: object) -> str:
    if isinstance(value, bool):
        return "Y" if value else "N"
    if isinstance(value, Decimal):
        if not value.is_finite() or abs(value.adjusted()) > 30:
            raise ValueError("is not a number that FIX can carry")
        return plain(value)
    if not isinstance(value, str | int):
        raise ValueError('must be text in quotes, such as "A1"')
    if re.search(r"[\x00-\x1f\x7f]", str(value)):
        raise ValueError("holds a control character. Remove it")
    return str(value)


TagNumber = Annotated[int, Field(gt=0, lt=10**9)]
WireText = Annotated[str, BeforeValidator(_as_wire_text)]


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None
    if len(content) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 1024} KiB.")
    return decode_file(content, path)


def decode_file(content: bytes, name: Path | str) -> str:
    """A script or a file of settings, with any line ending."""
    if (match := detect(content, ["utf_8", "utf_16", "cp1252"])) is None:
        raise InputError(f"{name}: not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")
    return str(match).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both_tables else value
    return result


class TomlFile:
    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path = path
        self.text = read_text(path) if text is None else text
        self.data = self._parse()
        version = self.data.pop("format", FORMAT)
        if type(version) is not int or version < 1:
            raise self.error(("format",), f"write format = {FORMAT}, or remove the line.")
        if version > FORMAT:
            raise self.error(
                ("format",), f"this fixdesk reads format {FORMAT}, not {version}. Upgrade fixdesk."
            )

    def _parse(self) -> dict[str, Any]:
        try:
            return tomli.loads(self.text, parse_float=Decimal)
        except (tomli.TOMLDecodeError, RecursionError, ValueError, ArithmeticError) as error:
            # The line itself is never quoted: it may hold a password.
            place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
            line = int(place[1]) if place and place[1] else len(self.text.splitlines())
            reason = str(error)[: place.start()] if place else "nested too deeply, or too large"
            if "\u00a0" in "".join(self.text.split("\n")[line - 1 : line]):
                reason = "the line holds a no-break space. Type a plain one"
            raise InputError(
                f"{self.path}:{line}: not valid TOML: {reason}. Write each key once, as "
                'key = "text" in straight quotes, or key = 1.5 with a decimal point.'
            ) from None

    def read(
        self, model: type[Model], data: Mapping[str, Any] | None = None, under: KeyPath = ()
    ) -> Model:
        """Check `data` (by default the whole file), which stands in the file at `under`."""
        try:
            return model.model_validate(self.data if data is None else data)
        except ValidationError as error:
            problems = sorted(error.errors(), key=lambda problem: problem["type"] == "missing")
            raise InputError(
                "\n".join(
                    f"{self.place((*under, *problem['loc']))}: {_explain(problem, model)}"
                    for problem in problems[:10]
                )
            ) from None

    def error(self, keys: KeyPath, text: str) -> InputError:
        return InputError(f"{self.place(keys)}: {text}")

    def place(self, keys: KeyPath) -> str:
        lines = self.text.split("\n")
        index = _index(lines)
        known = next((keys[:n] for n in range(len(keys), 0, -1) if keys[:n] in index), ())
        line = index.get(known, 1)
        end = min((start for start in index.values() if start > line), default=len(lines) + 1)
        for key in keys[len(known) :]:
            line = _inside_value(lines, key, line, end)
        return f"{self.path}:{line}"


@contextlib.contextmanager
def editing(path: Path) -> Iterator[MutableMapping[str, Any]]:
    """Change a file, or start one, leaving the rest of it as its user wrote it."""
    import tomlkit
    from tomlkit.exceptions import TOMLKitError

    try:
        document = tomlkit.parse(TomlFile(path).text if path.exists() else f"format = {FORMAT}\n")
        yield document
        paths.replace_file(path, tomlkit.dumps(document))
    except (OSError, TOMLKitError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot write it: {reason}.") from None


def _index(lines: Sequence[str]) -> dict[KeyPath, int]:
    """The line of each table and key."""
    index: dict[KeyPath, int] = {}
    array_lengths: dict[KeyPath, int] = {}
    table: KeyPath = ()
    for number, line in enumerate(lines, 1):
        if header := _HEADER.match(line):
            table = ()
            parts = _parts(header[2])
            for depth, part in enumerate(parts, 1):
                table = (*table, part)
                if header[1] == "[[" and depth == len(parts):
                    array_lengths[table] = array_lengths.get(table, 0) + 1
                if table in array_lengths:
                    table = (*table, array_lengths[table] - 1)
                index.setdefault(table, number)
        elif key := _KEY.match(line):
            parts = _parts(key[1])
            for depth in range(1, len(parts) + 1):
                index.setdefault((*table, *parts[:depth]), number)
    return index


def _parts(dotted: str) -> list[str]:
    return ["".join(found) for found in _KEY_PART.findall(dotted)]


def _inside_value(lines: Sequence[str], key: str | int, start: int, end: int) -> int:
    """Follow a key or a position into an inline value that spans several lines."""
    pattern = r"^\s*[{\"]" if isinstance(key, int) else rf"\b{re.escape(key)}\"?\s*="
    found = [number for number in range(start, end) if re.search(pattern, lines[number - 1])]
    position = key if isinstance(key, int) else 0
    return found[position] if position < len(found) else start


def _explain(problem: ErrorDetails, model: type[BaseModel]) -> str:
    names = [part for part in problem["loc"] if isinstance(part, str) and "[" not in part]
    *tables, key = names or ["file"]
    where = f" in [{'.'.join(tables)}]" if tables else ""
    if problem["type"] == "extra_forbidden":
        known = _keys_at(model, problem["loc"][:-1])
        hint = did_you_mean(key, known, f"The keys here are {', '.join(known)}.")
        return f'unknown key "{key}"{where}.{hint}'
    if problem["type"] == "missing":
        return f'"{key}" is missing{where}. Add it.'
    if problem["type"] in ("model_type", "dict_type"):
        return f'"{key}"{where} must be a table, such as [{".".join(names)}].'
    reason = re.sub(r"^(Value error,|Input|String|Decimal input) ", "", problem["msg"])
    return f'"{key}"{where} {reason.split(", unable to")[0]}.'


def _keys_at(annotation: Any, keys: KeyPath) -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if not keys:
            return list(annotation.model_fields)
        field = annotation.model_fields.get(str(keys[0]))
        return _keys_at(field.annotation, keys[1:]) if field else []
    inner_keys = keys[1:] if typing.get_origin(annotation) in (dict, list, tuple) else keys
    return [name for inner in typing.get_args(annotation) for name in _keys_at(inner, inner_keys)]
