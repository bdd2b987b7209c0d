"""`dtess serve`."""

import json as json_module
import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import dtess.web.server
from dtess.cli import options
from dtess.cli.terminal import complain, say
from dtess.records.store import DEFAULT_STORE

_AUDIENCE = {"trainer": "Trainer's console (keep this link to yourself)", "solo": "Practice alone"}


def serve(
    port: Annotated[
        int, Option(metavar="N", help="0 takes a free one.")
    ] = dtess.web.server.DEFAULT_PORT,
    solo: Annotated[
        bool, Option("--solo", help="Print only the link for practicing alone.")
    ] = False,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    public_url: Annotated[
        str | None, Option(metavar="URL", help="The address that browsers use, behind a proxy.")
    ] = None,
    exercises: Annotated[
        Path, Option(metavar="FOLDER", help="Your own exercises and uploaded grids.")
    ] = dtess.web.server.DEFAULT_FOLDER,
    new_links: Annotated[
        bool, Option("--new-links", help="Make all earlier links invalid.")
    ] = False,
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
) -> None:
    """Open the training room and the review in the browser."""

    def announce(links: dict[str, str]) -> None:
        if public_url and public_url.lower().startswith("http:"):
            complain("warning", "Without https, anyone on the network can read the links.")
        if json:
            print(json_module.dumps(links), flush=True)
            return
        for role, link in links.items():
            say(f"{_AUDIENCE[role]}:\n  {link}")
        say(f"Recording in {store}. Ctrl-C stops the server and pauses all desks.", "dim")

    try:
        dtess.web.server.serve(
            port=port,
            host=host,
            public_url=public_url,
            solo=solo,
            new_links=new_links,
            exercises=exercises,
            store=store,
            announce=announce,
        )
    except KeyboardInterrupt:
        # The store is closed. Threads that are still at work would trouble an orderly exit.
        sys.stdout.flush()
        os._exit(130)
