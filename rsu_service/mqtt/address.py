"""Broker URLs."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn, Self
from urllib.parse import unquote, urlsplit

from v2x_messages.errors import InputError

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class BrokerAddress:
    """Where a broker is and how to log in. Neither `str` nor `repr` shows the login."""

    host: str
    port: int
    tls: ssl.SSLContext | None = None
    user: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(
        cls,
        url: str,
        ca_file: Path | None = None,
        cert_file: Path | None = None,
        key_file: Path | None = None,
    ) -> Self:
        """Read `mqtt[s]://[user:password@]host[:port]`. An error never repeats the URL."""
        scheme, _, rest = url.strip().partition("://") if "://" in url else ("mqtt", "", url.strip())
        scheme = scheme.lower()
        # The login is cut off first, so that a password may hold `/`, `#` or `@` unescaped.
        login, _, place = rest.rpartition("@")
        user, colon, password = login.partition(":")
        try:
            parts = urlsplit(f"//{place}")
            port = _DEFAULT_PORTS[scheme] if parts.port is None else parts.port
            host = (parts.hostname or "").encode("idna").decode()
            if scheme not in _DEFAULT_PORTS or not host or not port or " " in host or len(parts.path) > 1:
                raise ValueError
        except KeyError, ValueError:
            raise InputError(
                "the broker URL must look like mqtt://HOST:PORT or mqtts://USER:PASSWORD@HOST:PORT"
            ) from None
        if (ca_file or cert_file or key_file) and scheme != "mqtts":
            raise InputError("a certificate is given, but the broker URL does not start with mqtts://")
        tls = _tls_context(ca_file) if scheme == "mqtts" else None
        if tls and (cert_file or key_file):
            _load_client_certificate(tls, cert_file, key_file)
        return cls(host, port, tls, unquote(user) or None, unquote(password) if colon else None)

    @classmethod
    def parse_all(cls, urls: str, *tls_files: Path | None) -> list[Self]:
        """Read one URL, or those of a cluster's nodes with commas between them."""
        return [cls.parse(url, *tls_files) for url in re.split(r",\s*(?=mqtts?://)", urls)]

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        tls = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(
            f"cannot use {ca_file} as a PEM file of CA certificates: {error.strerror}"
        ) from error
    # Most home-made authorities lack extensions that strict checks demand. Chain and name are still verified.
    tls.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return tls


def _load_client_certificate(tls: ssl.SSLContext, cert_file: Path | None, key_file: Path | None) -> None:
    if cert_file is None:
        raise InputError("--key-file needs its certificate; give --cert-file too")

    def refuse_passphrase() -> NoReturn:
        raise InputError(
            f"the key in {key_file or cert_file} has a passphrase; remove it with `openssl pkey`"
        )

    files = " and ".join(str(file) for file in (cert_file, key_file) if file)
    try:
        tls.load_cert_chain(cert_file, key_file, refuse_passphrase)
    except OSError as error:
        cause = (
            "they are not a certificate and its key in PEM"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise InputError(f"cannot use {files} for --cert-file and --key-file: {cause}") from error
