"""Order lines with blanks to fill in, such as `buy {qty} XYZ @ {price} show 10`."""

import re
from collections.abc import Mapping

from fixdesk.errors import InputError
from fixdesk.lines.commands import CancelAll, CancelSeveral, Request
from fixdesk.lines.parser import Language
from fixdesk.lines.words import LineError, Words, quote
from fixdesk.text import counted, did_you_mean

_QUOTED_OR_COMMENT = r'"[^"]*"|“[^”]*”|(?<![^\s;@])#.*'
# A blank is a whole word, or the whole value of a tag.
_BLANK = re.compile(rf"{_QUOTED_OR_COMMENT}|(?<![^\s;@=])\{{([A-Za-z_]\w*)\}}(?![^\s;])")
# A raw message fills these two in by itself, as it leaves.
FRESH_ID, NOW = "{id}", "{now}"
_RAW_BLANK = re.compile(r"(?<==)\{(?!id\}|now\})([A-Za-z_]\w*)\}(?=\s*(?:\||$))")
# What a blank is checked as, where a large number would not do.
_STAND_INS = {"gtd": "2099-01-01", "show": "0.0001", "min": "0.0001", "via": "second"}
_LARGE = 10**8


def _is_raw(line: str) -> bool:
    return line.lower().split()[:1] == ["raw"]


def blanks_in(line: str) -> list[re.Match[str]]:
    """Each blank's place, with its name as group 1."""
    return [found for found in (_RAW_BLANK if _is_raw(line) else _BLANK).finditer(line) if found[1]]


def blank_names(line: str) -> list[str]:
    return list(dict.fromkeys(found[1] for found in blanks_in(line)))


def fill(line: str, values: Mapping[str, str]) -> str:
    """A value stays one word, whatever is in it. A blank with no value stays."""
    if _is_raw(line):
        if name := next((name for name, value in values.items() if "|" in value), None):
            raise InputError(f'the value of {name} cannot hold "|", which ends a field.')
        return _RAW_BLANK.sub(lambda at: values.get(at[1], at[0]), line)
    return _BLANK.sub(lambda at: quote(values[at[1]]) if at[1] in values else at[0], line)


def read_values(words: Words, line: str) -> dict[str, str]:
    """The rest of `words`, each as `name=value` or for the first blank that is still open."""
    names, in_order = blank_names(line), []
    values: dict[str, str] = {}
    while words:
        if not (pair := words.tag()):
            in_order.append(words.take("a value"))
        elif pair[0] not in names:
            hint = did_you_mean(pair[0], names, f"It is: {line}")
            raise words.error(f'the template has no blank "{pair[0]}".{hint}')
        elif pair[0] in values or not pair[1]:
            raise words.error(f"give {pair[0]} one value.")
        else:
            values[pair[0]] = pair[1]
    still_open = [name for name in names if name not in values]
    if len(in_order) > len(still_open):
        raise words.error(f"too many values, as it has {counted(len(names), 'blank')}: {line}")
    return values | dict(zip(still_open, in_order, strict=False))


def check_template(line: str, language: Language) -> None:
    """It must read the same with any decimal mark, and hide no way past the limits."""
    if not _is_raw(line) and re.search("[{}]", _BLANK.sub("", line)):
        raise InputError(
            "a blank is a name in braces for a whole value, such as {qty} or 58={note}."
        )
    try:
        command = language.parse(line if _is_raw(line) else _with_stand_ins(line, language))
    except LineError as error:
        # No profile's decimal mark applies to a template, so that advice is cut.
        raise InputError(re.sub(", or set decimal_mark.*", ".", error.reason)) from None
    if not isinstance(command, Request | CancelSeveral | CancelAll):
        raise InputError("a template is an order, a change or a raw message. Put others in a file.")
    if getattr(command, "force", False):
        raise InputError('a template cannot hold "force". Add it in the command bar when needed.')


def _with_stand_ins(line: str, language: Language) -> str:
    before_a_side = {";", *(word for word, verb in language.verbs.items() if verb.order_options)}

    def stand_in(found: re.Match[str]) -> str:
        if not found[1]:
            return found[0]
        before = "".join(line[: found.start()].lower().split()[-1:])
        if not before or before in before_a_side:
            raise InputError(f"{found[0]} stands for a keyword. A blank can only be a value.")
        return found[1] if before == "as" else _STAND_INS.get(before, str(_LARGE + found.start()))

    return _BLANK.sub(stand_in, line)
