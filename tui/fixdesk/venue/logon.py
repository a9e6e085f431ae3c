"""The `[connection]` and `[logon]` tables of a venue's file."""

import re
from typing import Annotated, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from fixdesk.fix import tag
from fixdesk.fix.secret_tags import BOOKED
from fixdesk.lines.commands import CancelOn
from fixdesk.lines.session_lines import SESSIONS
from fixdesk.session import signing
from fixdesk.tomlfile import Table, TagNumber, WireText

# The session's own settings decide these.
OF_THE_LOGON = frozenset(
    {
        *(tag.ENCRYPT_METHOD, tag.HEART_BT_INT, tag.RESET_SEQ_NUM_FLAG),
        *(tag.NEXT_EXPECTED_MSG_SEQ_NUM, tag.DEFAULT_APPL_VER_ID),
    }
)


def _template(*names: str) -> AfterValidator:
    def checked(template: str) -> str:
        for name in signing.blanks_in(template):
            if not (name in names or re.fullmatch("[1-9][0-9]{0,8}", name)):
                known = ", ".join(f"{{{each}}}" for each in ("TAG NUMBER", *names))
                raise ValueError(f"cannot use {{{name}}}. It takes {known}")
        return template

    return AfterValidator(checked)


SignedValue = Annotated[
    str,
    BeforeValidator(lambda value: f"{{{value}}}" if type(value) is int else value),
    _template(signing.SECRET),
]

FreshValue = Annotated[WireText, _template(*signing.FRESH_VALUES)]


class Signature(Table):
    tag: TagNumber
    algorithm: signing.Algorithm
    values: Annotated[list[SignedValue], Field(min_length=1)]
    separator: str = "SOH"
    fields: dict[TagNumber, FreshValue] = {}
    prehash: signing.Hash | None = None
    secret_encoding: Literal["text", "base64", "hex"] = "text"
    encoding: Literal["base64", "hex"] = "base64"
    unsigned_sessions: list[str] = []

    @model_validator(mode="after")
    def _can_be_verified(self) -> Self:
        read = {name for each in self.values for name in signing.blanks_in(each)}
        if self.algorithm in get_args(signing.Hash) and signing.SECRET not in read:
            raise ValueError('is a plain hash, so its values need "{secret}"')
        if str(self.tag) in read or self.tag in self.fields:
            raise ValueError(f"puts the signature in tag {self.tag}, which it cannot also sign")
        if taken := {self.tag, *self.fields} & BOOKED:
            raise ValueError(f"cannot set tag {min(taken)}, which sessions or orders go by")
        if not set(self.unsigned_sessions) <= set(SESSIONS):
            raise ValueError(f"has unsigned_sessions other than {', '.join(SESSIONS)}")
        return self

    @property
    def recipe(self) -> signing.Recipe:
        separator, fields = self.separator.replace("SOH", "\x01"), tuple(self.fields.items())
        forms = (self.prehash, self.secret_encoding, self.encoding)
        return signing.Recipe(self.tag, self.algorithm, (*self.values,), separator, fields, *forms)


class CancelOnDisconnect(Table):
    """`window_tag` has the milliseconds that a client may be away, if it has any."""

    tag: TagNumber
    values: dict[CancelOn, WireText]
    window_tag: Annotated[int, Field(ge=0, lt=10**9)] = 0
    longest_window: int = 0


Hosts = dict[Literal["test", "live"], str]


class Connection(Table):
    """Where a venue that is open to anyone listens, and what it asks of every profile."""

    hosts: Hosts = {}
    port: int = 0
    tls: bool = False
    market_data_hosts: Hosts = {}
    market_data_port: int = 0
    market_data_suffix: WireText = ""
    messages_per_second: Annotated[int, Field(gt=0)] | None = None
    host: str = ""
    sender: str = ""
    username: str = ""
    live_senders: str = ""
    key_for_each_session: bool = False
    symbols: list[str] = []

    def market_data_sender(self, sender: str) -> str:
        """No longer than the longer of `sender` and 8 characters."""
        suffix = self.market_data_suffix
        return sender[: max(len(sender), 8) - len(suffix)] + suffix


class Logon(Table):
    target: WireText = ""
    reset: bool = False
    reset_required: bool = False
    daily_reset: bool = False
    resends: bool = True
    confirms_resets: bool = False
    resend_chunk: Annotated[int, Field(ge=0)] = 0
    ignores_case: bool = False
    min_interval: float = 0
    min_heartbeat: int = 1
    max_heartbeat: int | None = None
    password_tag: TagNumber = tag.PASSWORD
    password_required: bool = False
    secret_tags: list[TagNumber] = []
    credential_tags: list[TagNumber] = []
    sender_sub: Literal["every-message", "required-on-logon"] = "every-message"
    signature: Signature | None = None
    refusals: dict[str, str] = {}
    cancel_on_disconnect: CancelOnDisconnect | None = None
    tags: dict[TagNumber, WireText] = {}
    header_tags: dict[TagNumber, WireText] = {}

    @field_validator("tags", "header_tags")
    @classmethod
    def _not_the_sessions(cls, tags: dict[int, str], info: ValidationInfo) -> dict[int, str]:
        varying = {tag.HEART_BT_INT, tag.NEXT_EXPECTED_MSG_SEQ_NUM}
        own = varying if info.field_name == "tags" else OF_THE_LOGON
        if taken := tags.keys() & {*tag.SET_BY_SESSION, tag.MSG_TYPE, tag.POSS_DUP_FLAG, *own}:
            raise ValueError(f"cannot set tag {min(taken)}, which the session sets")
        return tags

    def is_target(self, comp_id: str) -> bool:
        is_respelled = self.ignores_case and comp_id.lower() == self.target.lower()
        return is_respelled or comp_id == self.target

    def recipe_for(self, session: str) -> signing.Recipe | None:
        if self.signature and session not in self.signature.unsigned_sessions:
            return self.signature.recipe
        return None
