"""The grids, studies, profiles and templates that ship with the program."""

from pathlib import Path
from typing import Literal

from dtess.inputs.errors import advice, refusal
from dtess.inputs.text import exists, typo_hint

Kind = Literal["grid", "study", "exercise", "operator", "hra", "equipment", "profile", "template"]

_FOLDERS: dict[Kind, str] = {
    "grid": "cases/grids",
    "study": "cases/studies",
    "exercise": "cases/exercises",
    "operator": "operators",
    "hra": "cases/hra",
    "equipment": "cases/equipment",
    "profile": "cases/profiles",
    "template": "cases/templates",
}


def bundled(kind: Kind) -> dict[str, Path]:
    """Everything of one kind, by name."""
    package = Path(__file__).parent.parent
    # A wheel holds the folders inside the package; a checkout has them beside it.
    root = package / "_bundled" if (package / "_bundled").is_dir() else package.parent
    entries = (root / _FOLDERS[kind]).glob("*/" if kind == "grid" else "*.toml")
    return dict(sorted((path.stem, path) for path in entries))


def summary(path: Path) -> str:
    """The opening comment of a bundled file, or the first paragraph of a folder's README."""
    if path.is_dir():
        return " ".join((path / "README.md").read_text("utf-8").split("\n\n")[1].split())
    return path.read_text("utf-8").partition("\n")[0].lstrip("# ")


def find_file(kind: Kind, source: str | Path) -> Path:
    """The bundled file of that name, or else the user's file at that path."""
    names, path = bundled(kind), Path(source)
    if isinstance(source, str) and source.lower() in names:
        return names[source.lower()]
    if path.suffix or len(path.parts) > 1 or exists(path):
        return path
    hint = typo_hint(path) or f"; {advice(str(source), [*names])}"
    raise refusal(source or '""', f"this is neither a file nor a bundled {kind}{hint}")
