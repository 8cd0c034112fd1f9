"""uvicorn on a thread of its own, on a socket that is bound before anything else starts."""

import ipaddress
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from rsu_service.limits import LIMITS
from v2x_messages.errors import InputError

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8000


def listen(address: str | None) -> socket.socket:
    """Bind `[HOST:]PORT`; with no address, port 8000 on loopback, or else any free one."""
    if address is None:
        try:
            return listen(str(DEFAULT_PORT))
        except InputError:
            return listen("0")
    host, _, port = address.removeprefix("http://").rstrip("/").rpartition(":")
    if not (port.isascii() and port.isdecimal() and len(port) <= 5 and int(port) <= 65535):
        raise InputError(f"--http {address!r} is not HOST:PORT, such as {DEFAULT_HOST}:{DEFAULT_PORT}")
    host = host.strip("[]") or DEFAULT_HOST
    try:
        listener = socket.create_server(
            (host, int(port)), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(f"cannot listen on {address}: {cause}; give --http another address") from error
    # Connections inherit it. asyncio sets it only on sockets of its own making.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def serving(app: FastAPI, listener: socket.socket) -> Iterator[threading.Thread]:
    config = uvicorn.Config(
        app,
        log_config=None,
        log_level="error",  # Its warnings come once for each bad request, without bound.
        access_log=False,
        lifespan="off",
        ws="none",
        limit_concurrency=LIMITS.http_connections,
        timeout_keep_alive=LIMITS.http_idle_seconds,
        timeout_graceful_shutdown=1,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
    thread.start()
    try:
        yield thread
    finally:
        server.should_exit = True
        thread.join(timeout=2.0)
