"""XML is looked at before the library sees it, so that no entity is fetched or expanded."""

import codecs
import re
from collections.abc import Mapping
from pathlib import Path
from xml.parsers import expat

from dtess.inputs.errors import refusal
from dtess.inputs.words import listing

_DECLARATION = re.compile(r"""\A\s*<\?xml[^>]*\?>""")
_ENCODING = re.compile(rb"""\A\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_HEADER = re.compile(rb"<\w+:Model\.(profile|modelingAuthoritySet)>\s*([^<]*?)\s*<")
_ONE_OF_EACH = re.compile(rb"(Core)?Equipment(Core|-EU)|SteadyStateHypothesis|/Topology[/-]")


class _RootFoundError(Exception):
    pass


def checked_xml(where: object, content: bytes) -> tuple[str, bytes]:
    """The name of the root element, and the file in UTF-8."""
    content = _in_utf8(where, content)

    def refuse_doctype(*_: object) -> None:
        raise refusal(
            where, "XML with a DOCTYPE is not read, since it can name other files; remove it"
        )

    def stop(name: str, _: object) -> None:
        raise _RootFoundError(name.rpartition(":")[2])

    parser = expat.ParserCreate("utf-8")
    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse_doctype, stop
    try:
        parser.Parse(content, True)
    except _RootFoundError as root:
        return str(root), content
    except expat.ExpatError as error:
        raise refusal(where, f"this is not valid XML: {error}") from None
    raise refusal(where, "this XML has no element")


def _in_utf8(where: object, content: bytes) -> bytes:
    declared = _ENCODING.match(content[:200])
    encoding = declared[1].decode() if declared else "utf-8-sig"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif encoding.lower().startswith("utf"):
        encoding = "utf-8-sig"  # An editor may have saved it anew, and left the declaration.
    try:
        text = content.decode(encoding)
    except (LookupError, UnicodeError):
        what = f"this is not text in {encoding.removesuffix('-sig')}; save it as UTF-8"
        raise refusal(where, what) from None
    if "\0" in text:
        raise refusal(where, "this is not valid XML; save it as UTF-8")
    return ('<?xml version="1.0" encoding="UTF-8"?>' + _DECLARATION.sub("", text)).encode()


def check_one_case(where: Path, files: Mapping[str, bytes]) -> None:
    """The library would mix the CGMES files of two hours, ignore a file of changes, and take
    a grid without set points for one without load."""
    seen: dict[tuple[bytes, bytes], str] = {}
    for name, content in files.items():
        head = content[:20_000]
        if b":DifferenceModel" in head:
            raise refusal(where, f"{name} holds changes to a model; export the whole model")
        header = _HEADER.findall(head)
        authority = b"".join(value for key, value in header if key != b"profile")
        for profile in {value for key, value in header if _ONE_OF_EACH.search(value)}:
            if authority and (other := seen.setdefault((authority, profile), name)) != name:
                raise refusal(
                    where,
                    f"{listing((other, name))} are the same profile of the same grid; "
                    "keep the files of one case",
                )
    equipped = {authority for authority, profile in seen if b"Equipment" in profile}
    steady = {authority for authority, profile in seen if b"SteadyState" in profile}
    for (authority, profile), name in seen.items():
        # An SSH file may come from whoever merged the grids, under its own authority.
        lacking = not steady or (authority not in steady and steady <= equipped)
        if b"Equipment" in profile and lacking:
            raise refusal(where, f"{name} has no SSH file with its loads and outputs; add it")
