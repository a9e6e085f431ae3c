"""Which tags hold secrets, which are known to be harmless, and which must never be altered."""

import re

from fixdesk.fix import msgtype, tag

ALWAYS_SECRET = frozenset({tag.PASSWORD, 925, 1402, 1404, 20030, 89, 91})
# A UserResponse may repeat its UserRequest, as a Logon's answer may repeat the Logon.
LOGON_TYPES = (msgtype.LOGON, "BE", "BF")

FREE_TEXT = frozenset(
    {tag.TEXT, tag.LIST_STATUS_TEXT, 147, 148, 927, 1328, *tag.DATA_AFTER_LENGTH.values()}
)

_LEG_AND_FILL_GROUPS = (555, 566, 600, 602, 603, 609, 610, 611, 612, 616, 623, 624, 637, 654, 687)
# Sessions, orders, positions and books are worked out from these.
BOOKED = frozenset(
    {
        *tag.SET_BY_SESSION,
        *(7, 16, 35, 36, 43, 45, 97, 108, 122, 123, 141),  # the session
        *(11, 17, 19, 37, 41, 66, 131, 198, 262, 278, 280, 320, 379, 571, 1363),  # ids
        *(15, 22, 48, 55, 65, 167, 200, 201, 202, 205, 206, 207, 461, 541),  # the contract
        *(6, 14, 31, 32, 38, 44, 99, 110, 111, 151, 152, 210, 270, 271, 1364, 1365),  # figures
        *(20, 39, 40, 54, 59, 60, 75, 126, 150, 432, 442),  # terms and states
        *_LEG_AND_FILL_GROUPS,
        *(50000 + number for number in _LEG_AND_FILL_GROUPS),  # as CQG numbers them
    }
)
# Accounts, users, desks and firms. At a test venue, one of them is often the password too.
NAMES = frozenset({1, 50, 57, 76, 109, 115, 116, 128, 129, 448, 553, 1117})

HARMLESS_AT_LOGON = (
    BOOKED
    | NAMES
    | (tag.HEADER - {91, 213})
    | tag.DATA_AFTER_LENGTH.keys()
    | {tag.TEXT, tag.ENCODED_TEXT, 98, 100, 372, 383, 384, 385, 464, 789, 916, 917, 1409}
    | {1130, 1131, 1137, 1156, 1400, 1406, 1407, 1408, 1410}  # versions
    | {*range(1600, 1606)}  # the engine and the trading system, by name and version
    | {923, 924, 926, 927}  # a UserRequest's id and outcome
    | {6930, 6931, 35002, 35003}  # B3: the password's expiry, and cancel on disconnect
)

_FLAG_OR_SMALL_NUMBER = re.compile(r"(?i).?|true|false|yes|no|-?[0-9]{1,3}(?:00)?")
_SHORTEST_API_KEY = 32

_MAY_NAME_A_SECRET = re.compile("pass|secret|cred(?!it)|pwd|key|token|signature|hmac|jwt|otp|pin")
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|[\W_\d]+")
_SECRET_NAME = re.compile(
    r"pass ?(word|wd|phrase|code)|secret(?!ar)|credential|\bpwd\b"
    r"|(api|access|private|priv|signing|session|auth|authentication|encryption|licen[cs]e) ?key"
    r"|((?<!order )(?<!base )(?<!quote )(?<!fee )token|signature|hmac|jwt|\b(cred|t?otp|pin))"
    r"( (value|code|data|string|text|hash))?$"
)
_ABOUT_A_SECRET = re.compile(
    r"^no |\b(len|length|method|type|date|time|status|flag|required|expir\w+)$"
)


def is_harmless_at_logon(number: int, value: str) -> bool:
    if number == tag.USERNAME and len(value) >= _SHORTEST_API_KEY:
        return "@" in value
    return number in HARMLESS_AT_LOGON or is_flag_or_small_number(value)


def is_flag_or_small_number(value: str) -> bool:
    """Up to 999, or a round one such as a timeout of 30000. Any other could be a PIN."""
    return bool(_FLAG_OR_SMALL_NUMBER.fullmatch(value))


def is_named_like_a_secret(name: str) -> bool:
    """ApiSecret and SESSION_TOKEN are. TokenSymbol and EncryptedPasswordLen are not."""
    if not _MAY_NAME_A_SECRET.search(name.lower()):
        return False
    words = _WORD_START.sub(" ", name).lower().strip()
    return bool(_SECRET_NAME.search(words) and not _ABOUT_A_SECRET.search(words))
