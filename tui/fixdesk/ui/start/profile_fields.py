"""The fields of a new profile, and the text that they make."""

import os
import re
from pathlib import Path

from textual.containers import VerticalScroll
from textual.widgets import Input

from fixdesk.errors import InputError
from fixdesk.fix.masking import Secret
from fixdesk.lines.numbers import read_number
from fixdesk.profile.new import Details, needs_account, profile_text
from fixdesk.profile.placeholders import is_this_machine
from fixdesk.text import plain
from fixdesk.ui.start.draft import FieldError
from fixdesk.ui.widgets.form import Field
from fixdesk.venue import catalog

_UNSET, _LIVE, _ON = "unset", "live", "on"
_USUAL_VENUE = "fix44"
_LIMITS = ("max_quantity", "max_value")
# By the profile's own key: a label, and what to write there.
_FIELDS = {
    "name": ("Name", 'What you will type to open it, as in "fixdesk uat".'),
    "venue": ("Venue", "A plain FIX version serves any venue with no dialect here. ← → choose."),
    "environment": (
        "Environment",
        "Live means real orders: the desk then asks before each one, and needs both limits. "
        "It may stay unset only for a host on this machine.",
    ),
    "host": ("Host", "The venue's name or address, without the port."),
    "port": ("Port", "The venue's TCP port."),
    "tls": ("TLS", "Encrypts the session, and verifies the venue's certificate."),
    "ca_file": ("CA file", "Only if the venue gave you its own certificate authority, as PEM."),
    "sender": ("Sender", "SenderCompID (49): your name at the venue."),
    "target": ("Target", "TargetCompID (56): the venue's name."),
    "sender_sub": ("Sender sub", "SenderSubID (50), if the venue gave you one."),
    "username": ("Username", "Username (553), if the venue wants one."),
    "password": ("Password", "Used until you quit, and written nowhere."),
    "account": ("Account", "Account (1), for each order that names no other."),
    "max_quantity": ("Max quantity", "The desk stops any larger order."),
    "max_value": ("Max value", "The desk stops an order of more quantity × price × multiplier."),
}


class ProfileFields(VerticalScroll, can_focus=False):
    def __init__(self) -> None:
        super().__init__(id="profile-fields", classes="form -in-use")
        self.border_title = "New profile"
        venues = sorted(catalog.venue_names(), key=lambda name: name != _USUAL_VENUE)
        choices = {"venue": venues, "environment": [_UNSET, "test", _LIVE], "tls": ["off", _ON]}
        self.fields = {
            key: Field.choice(label, choices[key]) if key in choices else Field.text(label)
            for key, (label, _) in _FIELDS.items()
        }
        self._input("password").password = True
        self._parties: dict[int, Field] = {}
        self._venue = catalog.load_venue(_USUAL_VENUE)
        self._venue_name = ""

    async def on_mount(self) -> None:
        await self.mount_all(self.fields.values())
        await self.on_choice_changed()
        self.fields["name"].control.focus()

    def _input(self, key: str) -> Input:
        control = self.fields[key].control
        assert isinstance(control, Input)
        return control

    def __getitem__(self, key: str) -> str:
        return self.fields[key].value

    @property
    def is_live(self) -> bool:
        return self["environment"] == _LIVE

    async def on_choice_changed(self) -> None:
        if self["venue"] != self._venue_name:
            await self._take_venue(self["venue"])
        self.fields["ca_file"].display = self["tls"] == _ON
        required = self._required()
        for key, field in self.fields.items():
            if isinstance(field.control, Input):
                field.control.placeholder = "" if key in required else "optional"
        self._input("target").placeholder = self._venue.logon.target
        if hosts := self._venue.connection.hosts:
            self._input("host").placeholder = hosts.get("live" if self.is_live else "test", "")
            self._input("port").placeholder = str(self._venue.connection.port)

    async def _take_venue(self, name: str) -> None:
        try:
            self._venue, self._venue_name = catalog.load_venue(name), name
        except InputError:
            # Saving says what is wrong with the venue's file.
            return
        await self.remove_children(list(self._parties.values()))
        roles = self._venue.orders.party_roles
        self._parties = {role: Field.text(words.capitalize()) for role, words in roles.items()}
        await self.mount_all(self._parties.values(), after=self.fields["account"])

    def _required(self) -> set[str]:
        logon = self._venue.logon
        wanted = {
            **dict.fromkeys(("name", "sender"), True),
            **dict.fromkeys(("host", "port"), not self._venue.connection.hosts),
            "username": bool(self._venue.connection.username),
            **dict.fromkeys(_LIMITS, self.is_live),
            "target": not logon.target,
            "sender_sub": logon.sender_sub == "required-on-logon",
            "password": logon.password_required and not os.environ.get(self._variable),
            "account": needs_account(self._venue),
        }
        return {key for key, is_wanted in wanted.items() if is_wanted}

    def help_for(self, field: Field) -> str:
        key = next((key for key, each in self.fields.items() if each is field), "")
        more = {
            "venue": f"\nThis one is {catalog.venue_title(self['venue'])}.",
            "password": f" Later starts look in ${self._variable}, then the keyring, then ask.",
        }
        party = "The id that the venue gave you for this role. Each order names it."
        return _FIELDS[key][1] + more.get(key, "") if key else party

    @property
    def _variable(self) -> str:
        return re.sub(r"[^A-Z0-9]+", "_", f"FIX_{self['name']}_PASSWORD".upper())

    @property
    def password(self) -> Secret | None:
        """Not trimmed: a space may be part of it."""
        password = self._input("password").value or os.environ.get(self._variable, "")
        if not password.isprintable():
            raise FieldError("password", "The password holds a character that FIX cannot carry.")
        return Secret(password) if password else None

    def text(self) -> str:
        required = self._required()
        for key in (key for key in self.fields if key in required and not self[key]):
            why = ": a live profile needs both limits" if key in _LIMITS else ""
            raise FieldError(key, f"Fill in {self.fields[key].label}{why}.")
        if self["name"] in {*catalog.venue_names()} - {self["venue"]}:
            raise FieldError("name", f"{self['name']} is another venue's name. Choose another.")
        if self["environment"] == _UNSET and self["host"] and not is_this_machine(self["host"]):
            raise FieldError("environment", "The host is not this machine, so choose test or live.")
        if self["port"] and not (self["port"].isdecimal() and int(self["port"])):
            raise FieldError("port", "Port must be a whole number, such as 9878.")
        for field in (field for field in self._parties.values() if not field.value):
            field.control.focus()
            raise InputError(f"Fill in {field.label}.")
        details = Details(
            sender_sub=self["sender_sub"],
            username=self["username"],
            password_env=self._variable if self.password else "",
            tls=self["tls"] == _ON,
            ca_file=_absolute(self["ca_file"]),
            account=self["account"],
            parties={role: field.value for role, field in self._parties.items()},
            max_quantity=self._number("max_quantity"),
            max_value=self._number("max_value"),
        )
        environment = None if self["environment"] == _UNSET else self["environment"]
        session = self["host"], int(self["port"] or 0), self["sender"], self["target"]
        return profile_text(self["venue"], *session, environment, details)

    def _number(self, key: str) -> str:
        try:
            return self[key] and plain(read_number(self[key]))
        except InputError as error:
            reason = re.sub(", or set decimal_mark.*", ".", str(error))
            raise FieldError(key, f"{self.fields[key].label}: {reason}") from None


def _absolute(name: str) -> str:
    """The user means it from where they stand, and the profile would from its own folder."""
    return name if not name or name.startswith("~") else str(Path(name).absolute())
