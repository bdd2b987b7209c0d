"""Taking one person out of a crew's attempt, which the other members keep."""

import json
import re
from sqlite3 import Connection
from typing import Any
from unicodedata import normalize

from dtess.records.names import folded
from dtess.records.store import pack, unpack

_TYPED = ("message", "rejection")
"""The kinds of log entry whose text a person wrote."""


def forget_member(connection: Connection, record: str, person: str) -> None:
    """Their acts stay, under another name. The desk is closed, since it knows the old one."""
    query = "SELECT inputs, headline, result FROM records WHERE id = ?"
    if (row := connection.execute(query, (record,)).fetchone()) is None:
        return
    inputs, headline, result = json.loads(row[0]), json.loads(row[1]), unpack(row[2])
    members = inputs["seat"]["crew"]["members"]
    names = [member["person"] for member in members]
    alias = f"Deleted member {names.index(person) + 1}"
    while alias.casefold() in map(str.casefold, names):
        alias += "*"
    # Longer names go first, so that one which holds this one is left whole.
    spelled = normalize("NFC", "|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    mention = re.compile(rf"(?<!\w)(?:{spelled})(?!\w)", re.IGNORECASE)

    def renamed(part: dict[str, Any]) -> dict[str, Any]:
        if part.get("person") == person:
            part["person"] = alias
        if part.get("kind") in _TYPED:
            part["text"] = mention.sub(
                lambda it: alias if folded(it[0]) == folded(person) else it[0],
                normalize("NFC", part["text"]),
            )
        return part

    for part in (*members, *result.get("crew", ()), *result.get("log", ())):
        renamed(part)
    crew = inputs["seat"]["trainee"] = " + ".join(it["person"] for it in members)[:80].strip()
    if result:
        result["trainee"], headline = crew, dict.fromkeys([crew], *headline.values())
    connection.execute(
        "UPDATE records SET inputs = ?, headline = ?, result = ? WHERE id = ?",
        (json.dumps(inputs), json.dumps(headline), pack(result), record),
    )
    log = connection.execute("SELECT number, content FROM entries WHERE record = ?", (record,))
    connection.executemany(
        "UPDATE entries SET content = ? WHERE record = ? AND number = ?",
        [(json.dumps(renamed(json.loads(content))), record, number) for number, content in log],
    )
    connection.execute("DELETE FROM members WHERE record = ? AND person = ?", (record, person))
    connection.execute("DELETE FROM appraisals WHERE record = ? AND person = ?", (record, person))
    connection.execute(
        "UPDATE attempts SET served = 0, status = replace(status, 'open', 'left') WHERE record = ?",
        (record,),
    )
