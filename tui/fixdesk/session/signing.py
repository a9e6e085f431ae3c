"""Signed Logons. The caller gives the time and the nonce, so either side can work one out."""

import base64
import binascii
import hashlib
import hmac
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from fixdesk.fix import tag
from fixdesk.fix.message import Field, Message

Hash = Literal["sha256", "sha384", "sha512"]
Algorithm = Literal["hmac-sha256", "hmac-sha384", "hmac-sha512", "ed25519", Hash]

NONCE_BYTES = 32
SECRET = "secret"
_NANOSECONDS_IN = {"time_s": 10**9, "time_ms": 10**6, "time_us": 10**3, "time_ns": 1}
FRESH_VALUES = (*_NANOSECONDS_IN, "nonce", "nonce_hex")

_BLANK = re.compile(r"\{(\w*)\}", re.ASCII)
_LENGTH_BEFORE = {data: length for length, data in tag.DATA_AFTER_LENGTH.items()}
_ON_EVERY_LOGON = {
    *(tag.BEGIN_STRING, tag.MSG_TYPE, tag.MSG_SEQ_NUM, tag.SENDING_TIME),
    *(tag.SENDER_COMP_ID, tag.TARGET_COMP_ID, tag.ENCRYPT_METHOD, tag.HEART_BT_INT),
}
_ED25519_SIGNATURE_BYTES = 64


@dataclass(frozen=True)
class Key:
    """A shared secret, or the 32 bytes of an Ed25519 key. A public one can only verify."""

    material: bytes = field(repr=False)
    is_public: bool = False


# Suits every algorithm, can be typed, and guards nothing.
PRACTICE_KEY = Key(b"fixdesk-practice-key-of-32-bytes")
_BEFORE_AN_ED25519_KEY = bytes.fromhex("302e020100300506032b657004220420")  # in PKCS #8


def blanks_in(template: str) -> list[str]:
    return _BLANK.findall(template)


@dataclass(frozen=True)
class Recipe:
    """`fields` are set first, and then `values` are joined and signed. Both are templates."""

    tag: int
    algorithm: Algorithm
    values: tuple[str, ...]
    separator: str = "\x01"
    fields: tuple[Field, ...] = ()
    prehash: Hash | None = None
    secret_encoding: Literal["text", "base64", "hex"] = "text"
    encoding: Literal["base64", "hex"] = "base64"

    @property
    def own_tags(self) -> set[int]:
        return {self.tag, *dict(self.fields)}

    @property
    def needed_tags(self) -> set[int]:
        """Those that it reads, and that only a profile can give."""
        templates = (*self.values, *dict(self.fields).values())
        read = {int(name) for each in templates for name in blanks_in(each) if name.isdigit()}
        return read - self.own_tags - _ON_EVERY_LOGON

    @property
    def pattern(self) -> str:
        """What any of its signatures looks like."""
        size = _ED25519_SIGNATURE_BYTES
        if self.algorithm != "ed25519":
            size = hashlib.new(self.algorithm.removeprefix("hmac-")).digest_size
        if self.encoding == "hex":
            return f"[0-9a-fA-F]{{{2 * size}}}"
        padding = -size % 3
        return f"[A-Za-z0-9+/]{{{(size + padding) // 3 * 4 - padding}}}{'=' * padding}"

    def read_key(self, secret: bytes, passphrase: bytes = b"") -> Key:
        """Raises ValueError, with words that follow the secret's name and never quote it."""
        if self.algorithm == "ed25519":
            return _ed25519_key(secret.strip(), passphrase)
        try:
            if self.secret_encoding == "base64":
                secret = base64.b64decode(b"".join(secret.split()), validate=True)
            elif self.secret_encoding == "hex":
                secret = binascii.unhexlify(secret.strip())
        except binascii.Error:
            raise ValueError(f"is not {self.secret_encoding}. Copy the secret again") from None
        return Key(secret.strip() if self.secret_encoding == "text" else secret)

    def written(self, key: Key) -> str:
        """What `read_key` reads as this key."""
        if self.algorithm == "ed25519":
            return base64.b64encode(_BEFORE_AN_ED25519_KEY + key.material).decode()
        if self.secret_encoding == "base64":
            return base64.b64encode(key.material).decode()
        return key.material.hex() if self.secret_encoding == "hex" else key.material.decode()

    def sign(
        self, logon: Mapping[int, str], key: Key, time_ns: int, nonce: bytes
    ) -> dict[int, str]:
        """The fields to set on a Logon that is otherwise as it will go out."""
        fresh = {name: b"%d" % (time_ns // unit) for name, unit in _NANOSECONDS_IN.items()}
        fresh |= {"nonce": base64.b64encode(nonce), "nonce_hex": nonce.hex().encode()}
        added: dict[int, str] = {}
        for number, template in self.fields:
            added |= _with_length(number, _filled(template, {**logon, **added}, fresh).decode())
        signature = self._signature(self.payload({**logon, **added}, key), key)
        return added | _with_length(self.tag, self._encoded(signature))

    def verify(self, logon: Message, key: Key) -> bool:
        """Whether its time is fresh is for the caller to judge."""
        payload, stated = self.payload(dict(logon.fields), key), logon.get(self.tag)
        try:
            is_hex = self.encoding == "hex"
            signature = bytes.fromhex(stated) if is_hex else base64.b64decode(stated, validate=True)
        except ValueError:
            return False
        if key.is_public:
            return _is_signed_by(key, payload, signature)
        return hmac.compare_digest(signature, self._signature(payload, key))

    def payload(self, logon: Mapping[int, str], key: Key) -> bytes:
        values = (_filled(each, logon, {SECRET: key.material}) for each in self.values)
        joined = self.separator.encode().join(values)
        return hashlib.new(self.prehash, joined).digest() if self.prehash else joined

    def _signature(self, payload: bytes, key: Key) -> bytes:
        if self.algorithm == "ed25519":
            from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

            return Ed25519PrivateKey.from_private_bytes(key.material).sign(payload)
        if self.algorithm.startswith("hmac-"):
            return hmac.digest(key.material, payload, self.algorithm.removeprefix("hmac-"))
        return hashlib.new(self.algorithm, payload).digest()

    def _encoded(self, signature: bytes) -> str:
        return signature.hex() if self.encoding == "hex" else base64.b64encode(signature).decode()


def _filled(template: str, logon: Mapping[int, str], named: Mapping[str, bytes]) -> bytes:
    def value(blank: re.Match[bytes]) -> bytes:
        name = blank[1].decode()
        return logon.get(int(name), "").encode() if name.isdigit() else named[name]

    return re.sub(_BLANK.pattern.encode(), value, template.encode())


def _with_length(number: int, value: str) -> dict[int, str]:
    length = {_LENGTH_BEFORE[number]: str(len(value.encode()))} if number in _LENGTH_BEFORE else {}
    return length | {number: value}


def _ed25519_key(written: bytes, passphrase: bytes) -> Key:
    """From PEM, or from the base64 between its two lines of dashes."""
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives import serialization
    from cryptography.hazmat.primitives.asymmetric import ed25519

    key: object = None
    is_locked = b"ENCRYPTED" in written
    if is_locked and not passphrase:
        raise ValueError("has a passphrase. Put that in a variable, and name it in secret_env")
    try:
        if b"PUBLIC KEY-----" in written:
            key = serialization.load_pem_public_key(written)
        elif b"-----" in written:
            key = serialization.load_pem_private_key(written, passphrase if is_locked else None)
        else:
            key = serialization.load_der_private_key(base64.b64decode(written), None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        if is_locked:
            raise ValueError("does not open with the passphrase. Check secret_env") from None
    if isinstance(key, ed25519.Ed25519PrivateKey):
        return Key(key.private_bytes_raw())
    if isinstance(key, ed25519.Ed25519PublicKey):
        return Key(key.public_bytes_raw(), is_public=True)
    raise ValueError(
        'is no Ed25519 key in PEM form. Make one with "openssl genpkey -algorithm ed25519"'
    )


def _is_signed_by(key: Key, payload: bytes, signature: bytes) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        Ed25519PublicKey.from_public_bytes(key.material).verify(signature, payload)
    except InvalidSignature:
        return False
    return True
