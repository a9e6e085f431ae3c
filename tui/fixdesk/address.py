"""Where a connection goes: a host and port, and the proxy on the way."""

from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

PROXY_SCHEMES = ("http", "socks5", "socks5h", "socks4", "socks4a")


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @classmethod
    def parse(cls, text: str) -> "Address":
        host, _, port = text.strip().rpartition(":")
        is_port = port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 65536
        if not (host and is_port) or (":" in host and not host.startswith("[")):
            raise ValueError('must be a host and a port, such as "backup.example.com:9878"')
        return cls(host.strip("[]"), int(port))


@dataclass(frozen=True)
class Proxy:
    scheme: str
    address: Address
    user: str = ""
    password: str = field(default="", repr=False)

    def __str__(self) -> str:
        return f"{self.scheme}://{self.address}"

    @classmethod
    def parse(cls, url: str) -> "Proxy":
        """The error never quotes the URL, which may hold a password."""
        try:
            parts = urlsplit(url.strip())
            address = Address.parse(parts.netloc.rpartition("@")[2])
            if parts.scheme in PROXY_SCHEMES and parts.path in ("", "/"):
                credentials = (unquote(each or "") for each in (parts.username, parts.password))
                return cls(parts.scheme, address, *credentials)
        except ValueError:
            pass
        raise ValueError('must be like "http://HOST:PORT" or "socks5://HOST:PORT", or "direct"')
