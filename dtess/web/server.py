"""`serve`: the training room on uvicorn."""

import mimetypes
import re
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from ipaddress import IPv6Address
from pathlib import Path

from dtess.inputs.errors import refusal
from dtess.inputs.text import exists
from dtess.inputs.words import quoted
from dtess.records.database import check_store
from dtess.records.sole_server import sole_server
from dtess.records.store import DEFAULT_STORE

DEFAULT_PORT = 8737
DEFAULT_FOLDER = Path("exercises")

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_SWITCH_S = 0.0002
"""How long a thread at work may keep the others waiting. An order changes threads a dozen times."""
_ADDRESS = re.compile(r"(https?)://([a-z0-9_][a-z0-9._-]*|\[[0-9a-f:.]+\])(?::([0-9]{1,5}))?/*")


def serve(
    *,
    port: int = DEFAULT_PORT,
    host: str = "127.0.0.1",
    public_url: str | None = None,
    solo: bool = False,
    new_links: bool = False,
    exercises: str | Path = DEFAULT_FOLDER,
    store: str | Path = DEFAULT_STORE,
    announce: Callable[[dict[str, str]], None] = print,
) -> None:
    """Serve until interrupted. `announce` is given the links once the port is open."""
    import uvicorn

    from dtess.web.access import Services
    from dtess.web.app import create_app
    from dtess.web.editor.library import Library
    from dtess.web.room import Room
    from dtess.web.tokens import SOLO, TRAINER, Tokens

    if host not in _LOOPBACK and public_url is None:
        raise refusal(
            "--host", "to serve other machines, also give the address that they use as --public-url"
        )
    if exists(Path(exercises)) and not Path(exercises).is_dir():
        raise refusal(exercises, "this is not a folder")
    public = [_origin(public_url)] if public_url is not None else []
    check_store(Path(store))
    with sole_server(Path(store)) as note_address, _listener(host, port) as listener:
        port = listener.getsockname()[1]
        names = ("[::1]", "localhost") if ":" in host else ("127.0.0.1", "localhost")
        origins = [*public, *(_origin(f"http://{name}:{port}") for name in names)]
        note_address(origins[0])
        room = Room(Path(store))
        tokens = Tokens(room.journal.secret(new_links))
        services = Services(room, Library(Path(exercises)), tokens, origins[0])
        # Some Windows systems give these files types that browsers refuse.
        mimetypes.add_type("text/javascript", ".js")
        mimetypes.add_type("text/css", ".css")
        config = uvicorn.Config(
            create_app(services, origins),
            log_level="warning",
            ws_max_size=4096,
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=1,
        )
        announce({role: services.link(role) for role in ([SOLO] if solo else [TRAINER, SOLO])})
        usual_s = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_S)
        try:
            uvicorn.Server(config).run([listener])
        finally:
            sys.setswitchinterval(usual_s)


def _origin(url: str) -> str:
    """As a browser sends it: in lower case, without the usual port, and a foreign name in ASCII."""
    text = url.strip().lower()
    with suppress(UnicodeError):
        text = re.sub(
            r"(?<=://)[^:/]+", lambda name: name[0].encode("idna").decode(), text, count=1
        )
    found = _ADDRESS.fullmatch(text)
    if (
        not found
        or ".." in found[2]
        or not 0 < int(found[3] or 1) < 65_536
        or not _is_host(found[2])
    ):
        what = f"{quoted(url)} is not an address such as https://grid.example or http://pc7:8737"
        raise refusal("--public-url", what)
    scheme, host, port = found.groups()
    usual = port is None or int(port) == (443 if scheme == "https" else 80)
    return f"{scheme}://{host}" if usual else f"{scheme}://{host}:{int(port)}"


def _is_host(name: str) -> bool:
    try:
        return not name.startswith("[") or bool(IPv6Address(name[1:-1]))
    except ValueError:
        return False


def _listener(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=256)
    except (OSError, OverflowError, UnicodeError, TypeError) as error:
        raise refusal("--port", f"cannot listen on {host}:{port} ({error}); try another") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
