"""What a user's profile can say."""

import ipaddress
import os
import re
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter

from fixdesk import __version__
from fixdesk.address import Address, Proxy
from fixdesk.fix.values import Precision
from fixdesk.lines.commands import Side
from fixdesk.lines.session_lines import LONGEST_HEARTBEAT
from fixdesk.orders.limits import Limits, Positive
from fixdesk.profile.placeholders import is_this_machine
from fixdesk.profile.schedule import Schedule
from fixdesk.tls import TlsConfig, usable_ciphers
from fixdesk.tomlfile import Table, TagNumber, WireText
from fixdesk.venue.instruments import calendar_legs

DIRECT = "direct"
USUAL_HEARTBEAT = 30


def _host(text: str) -> str:
    text = text.strip().strip("[]")
    try:
        ipaddress.ip_address(text)
    except ValueError:
        if not re.fullmatch(r"([\w-]{1,63}\.?)+", text) or len(text) > 253:
            raise ValueError("must be a bare name or address; the port has its own key") from None
    return text


def _host_and_port(text: str) -> str:
    host, port = Address.parse(text)
    return str(Address(_host(host), port))


def _proxy_url(text: str) -> str:
    if text not in ("", DIRECT):
        _host(Proxy.parse(text).address.host)
    return text


def _comp_id(text: str) -> str:
    if not text.strip():
        raise ValueError("is empty. Fill in what the venue gave you")
    return text.strip()


def _visible(text: str) -> str:
    """A name that was pasted from a page or a mail may look right and not be."""
    if found := re.search(r"[\xa0\u2000-\u200b\u202f\u2060\ufeff]", text):
        raise ValueError(f"holds the invisible character {found[0]!a}. Type the value again")
    return text


def _variable_name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", text, re.ASCII):
        raise ValueError("must be the name of an environment variable, not the password itself")
    return text


Host = Annotated[str, Field(max_length=300), AfterValidator(_host)]
Port = Annotated[int, Field(ge=1, le=65535)]
CompId = Annotated[WireText, AfterValidator(_comp_id), AfterValidator(_visible)]
Name = Annotated[WireText, AfterValidator(_visible)]
Tags = dict[str, WireText]
VariableName = Annotated[str, AfterValidator(_variable_name)]


class FromEnvironment(Table):
    """A secret that a profile names but does not hold."""

    env: VariableName


def _logon_value(value: object) -> object:
    """Pydantic would report a slip once for each member of the union."""
    if not isinstance(value, dict):
        return TypeAdapter(WireText).validate_python(value)
    if value.keys() != {"env"} or not isinstance(value["env"], str):
        raise ValueError('must be text in quotes, or name a variable: { env = "VENUE_KEY" }')
    return FromEnvironment(env=_variable_name(value["env"]))


LogonValue = Annotated[str | FromEnvironment, BeforeValidator(_logon_value)]


class TlsSettings(Table):
    ca_file: str = ""
    cert_file: str = ""
    key_file: str = ""
    server_name: Host = ""
    ciphers: Annotated[str, AfterValidator(usable_ciphers)] = ""


class LinkSettings(Table):
    host: Host
    port: Port
    proxy: Annotated[str, AfterValidator(_proxy_url)] = Field("", repr=False)
    proxy_password_env: VariableName = ""

    @property
    def address(self) -> Address:
        return Address(self.host, self.port)

    @property
    def own_proxy(self) -> Proxy | None:
        return None if self.proxy in ("", DIRECT) else Proxy.parse(self.proxy)


class SessionSettings(LinkSettings):
    sender: CompId
    target: CompId
    heartbeat: Annotated[int, Field(ge=0, le=LONGEST_HEARTBEAT)] = USUAL_HEARTBEAT
    sender_sub: Name = ""
    target_sub: Name = ""
    username: Name = ""
    password_env: VariableName = ""
    secret_env: VariableName = ""
    signing_key: str = Field("", repr=False)
    failover: list[Annotated[str, Field(max_length=300), AfterValidator(_host_and_port)]] = []
    next_expected: bool = False
    resend_chunk: Annotated[int, Field(ge=0, lt=10**9)] | None = None
    time_precision: Precision | None = None
    reset_on_logon: bool | None = None
    min_logon_interval: Annotated[float, Field(ge=0, le=86400)] | None = None
    header_tags: Tags = {}
    logon_tags: dict[str, LogonValue] = Field({}, repr=False)
    secret_tags: list[TagNumber] = []
    dictionary: str = ""
    transport_dictionary: str = ""
    tls: TlsSettings | None = None
    schedule: Schedule | None = None

    @property
    def addresses(self) -> list[Address]:
        return list(dict.fromkeys([self.address, *map(Address.parse, self.failover)]))

    @property
    def dictionaries(self) -> dict[str, str]:
        """The files that it names, by their keys."""
        files = {"transport_dictionary": self.transport_dictionary, "dictionary": self.dictionary}
        return {key: name for key, name in files.items() if name}

    def tls_config(self, base: Path, host: str = "") -> TlsConfig | None:
        if self.tls is None:
            return None
        names = (self.tls.ca_file, self.tls.cert_file, self.tls.key_file)
        # Unlike the method of Path, this leaves an unknown ~user for the file check to name.
        files = (base / os.path.expanduser(name) if name else None for name in names)  # noqa: PTH111
        name = (self.tls.server_name or host or self.host).rstrip(".")
        return TlsConfig(name, *files, ciphers=self.tls.ciphers)

    @property
    def remote_host(self) -> str:
        """The first host on the way that is not this machine, if any."""
        on_the_way = [*self.addresses, *([proxy.address] if (proxy := self.own_proxy) else [])]
        return next((host for host, _ in on_the_way if not is_this_machine(host)), "")


class FurtherSession(SessionSettings):
    on_request: bool = False


class FurtherSessions(Table):
    second: FurtherSession | None = None
    drop_copy: FurtherSession | None = None

    def by_name(self) -> dict[str, FurtherSession]:
        return {name: session for name, session in self if session}


class HsvfSettings(LinkSettings):
    pass


class MarketDataSettings(Table):
    """With neither `session` nor `hsvf`, the feed comes over the order session."""

    symbols: list[str] = []
    depth: Annotated[int, Field(ge=0)] = 0
    session: SessionSettings | None = None
    hsvf: HsvfSettings | None = None


class Party(Table):
    id: Name
    role: int
    source: WireText = "D"


class Defaults(Table):
    account: Name = ""
    firm: WireText = ""
    tags: Tags = {}
    parties: list[Party] = []


class Applicant(Table):
    firm: WireText = ""
    software: WireText = "fixdesk"
    version: WireText = __version__


class LegSettings(Table):
    symbol: Annotated[WireText, Field(min_length=1)]
    side: Side
    ratio: Positive = Decimal(1)


def _spelled_out(legs: object) -> object:
    if not (isinstance(legs, list) and any(isinstance(leg, str) for leg in legs)):
        return legs
    if len(legs) != 2 or not all(isinstance(leg, str) for leg in legs):
        raise ValueError('must be ["NEAR", "FAR"], or tables of symbol, side and ratio')
    return [vars(leg) for leg in calendar_legs(*legs)]


def _distinct(legs: list[LegSettings]) -> list[LegSettings]:
    if len(legs) == 1 or len({leg.symbol for leg in legs}) < len(legs):
        raise ValueError("must name two or more different symbols")
    return legs


class InstrumentSettings(Limits):
    size: Positive | None = None
    tick: Positive | None = None
    reference_price: Annotated[Decimal, Field(gt=-(10**20), lt=10**20)] | None = None
    multiplier: Positive = Decimal(1)
    currency: WireText = ""
    tags: Tags = {}
    legs: Annotated[
        list[LegSettings], BeforeValidator(_spelled_out), AfterValidator(_distinct)
    ] = []


class InstrumentsFile(Table):
    instruments: dict[str, InstrumentSettings] = {}


class ProfileSettings(InstrumentsFile):
    venue: str
    environment: Literal["test", "live"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    session: SessionSettings
    sessions: FurtherSessions = FurtherSessions()
    market_data: MarketDataSettings | None = None
    defaults: Defaults = Defaults()
    certification: Applicant = Applicant()
    limits: Limits = Limits()
    dialect: dict[str, Any] = {}
