"""The exercises and grids that the console can use: the bundled ones, and one folder's."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dtess.grid.formats.choice import REFUSED, SUFFIXES
from dtess.grid.formats.csv_folder import FILE_NAMES
from dtess.grid.formats.pandapower.networks import networks
from dtess.inputs.bundled import bundled
from dtess.inputs.errors import InputError, advice, refusal
from dtess.inputs.schema import lookup, validate
from dtess.inputs.tables import TABLE_SUFFIXES
from dtess.inputs.toml import read_toml
from dtess.inputs.words import quoted
from dtess.outputs.files import write_file
from dtess.study.definition import Briefing, Study, load_study, study_from

_NAME = re.compile(r"[^\W_][\w-]{0,59}")
_FILE_NAME = re.compile(r"\w[\w .,+()&#@=~-]*\.\w+")
_IN_FOLDERS = (*TABLE_SUFFIXES, ".xml", ".zip", ".json", ".md")
"""The last two lie in the folders of PyPSA and RTS-GMLC, and are not read."""
_EDITABLE = ("case", "note", "conditions", "rules", "events", "exercise")
_CHECK_S = 120


class Library:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def paths(self) -> dict[str, Path]:
        own = {path.stem: path for path in sorted(self.folder.glob("*.toml"))}
        return bundled("exercise") | bundled("study") | own

    def listing(self) -> list[dict[str, Any]]:
        """The easiest first. A file that cannot be read is listed with its fault."""
        items, studies = [], bundled("study").values()
        for name, path in self.paths().items():
            item: dict[str, Any] = {"name": name, "study": path in studies, "error": ""}
            try:
                briefing = validate(Briefing, lookup(read_toml(path, []), "exercise") or {}, name)
            except InputError as error:
                briefing, item["error"] = Briefing(), str(error)
            item |= {"title": briefing.title or name, "goal": briefing.goal}
            items.append(
                item | {"difficulty": briefing.difficulty, "duration_s": briefing.duration}
            )
        return sorted(items, key=lambda item: (item["study"], item["difficulty"]))

    def path(self, name: str) -> Path:
        if name not in (paths := self.paths()):
            raise refusal(quoted(name), f"there is no such exercise; {advice(name, [*paths])}")
        return paths[name]

    def study(self, name: str) -> Study:
        return load_study(self.path(name))

    def document(self, name: str) -> dict[str, Any]:
        """The file's keys, in their plain spelling."""
        return self.study(name).file.model_dump(mode="json", exclude_unset=True, exclude_none=True)

    def checked(self, name: str, document: Mapping[str, Any]) -> Study:
        """A study from the browser. It can name no file but a grid in the folder."""
        for key in document:
            if key not in _EDITABLE:
                raise refusal(quoted(key), f"this cannot be set here; {advice(key, _EDITABLE)}")
        case = document.get("case")
        if not isinstance(case, str) or (case not in self.grids() and case not in networks()):
            raise refusal(
                "case", f"{quoted(case)} is not bundled or uploaded; upload the grid first"
            )
        return study_from(document, name, name, self.folder)

    def save(self, name: str, document: Mapping[str, Any], overwrite: bool) -> Study:
        import tomli_w

        path = self.folder / f"{_checked_name(name)}.toml"
        if name in self.paths() and not (overwrite and self.paths()[name] == path):
            raise refusal(name, "an exercise of this name exists; choose another name")
        study = self.checked(name, document)
        study.warnings  # noqa: B018 - settles the base case, which may be refused
        self.folder.mkdir(parents=True, exist_ok=True)
        write_file(path, tomli_w.dumps(_without_blanks(document)).encode("utf-8", "replace"))
        return study

    def grids(self) -> list[str]:
        found = sorted((self.folder / "grids").glob("[!.]*"))
        return [*bundled("grid"), *(f"grids/{path.name}" for path in found)]

    def add_grid(self, name: str, files: Mapping[str, bytes]) -> dict[str, Any]:
        """One grid file, or the files of a grid's folder. Kept only if it can be read."""
        given = _checked_files(files)
        suffix = _suffix(next(iter(given))) if len(given) == 1 else ""
        target = self.folder / "grids" / (_checked_name(name) + suffix)
        if target.exists():
            raise refusal(target.name, "a grid of this name exists; give the upload another name")
        with tempfile.TemporaryDirectory() as scratch:
            draft = Path(scratch, target.name)
            if len(given) > 1:
                draft.mkdir()
            for key, content in given.items():
                (draft / key if len(given) > 1 else draft).write_bytes(content)
            checked = _check_apart(draft)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(draft, target)
        return checked | {"case": f"grids/{target.name}"}


def _checked_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise refusal(quoted(name), "a name has up to 60 letters, digits, - and _")
    return name


def _checked_files(files: Mapping[str, bytes]) -> Mapping[str, bytes]:
    for name in files:
        if not _FILE_NAME.fullmatch(name) or len(name.encode()) > 200:
            raise refusal(quoted(name), "this cannot be the name of an uploaded file; rename it")
        if remedy := REFUSED.get(Path(name).suffix.lower()):
            raise refusal(name, remedy)
    suffixes = {Path(name).suffix.lower() for name in files}
    if not files or not suffixes <= set(SUFFIXES if len(files) == 1 else _IN_FOLDERS):
        *others, last = SUFFIXES
        raise refusal(
            "the upload",
            f"send one {', '.join(others)} or {last} file, or all the files of a folder: "
            f"{', '.join(FILE_NAMES)}, or those of CGMES, PyPSA or RTS-GMLC",
        )
    return files


def _suffix(name: str) -> str:
    """A packed file keeps the suffix that says what is in it, as in .xiidm.gz."""
    *_, inner, last = ("", *Path(name.lower()).suffixes)
    return inner * (last in (".gz", ".bz2") and inner in SUFFIXES) + last


def _without_blanks(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_blanks(item) for key, item in value.items() if item is not None}
    return [_without_blanks(item) for item in value] if isinstance(value, list) else value


def _check_apart(grid: Path) -> dict[str, Any]:
    """In a process of its own, so that no file can stall or crash the running desks."""
    command = [sys.executable, "-P", "-m", "dtess", "check", f"./{grid.name}", "--json"]
    try:
        done = subprocess.run(command, cwd=grid.parent, capture_output=True, timeout=_CHECK_S)
    except subprocess.TimeoutExpired:
        raise refusal(grid.name, f"reading it takes more than {_CHECK_S} s") from None
    if done.returncode:
        faults = done.stderr.decode("utf-8", "replace").replace("error: ", "").strip()
        raise refusal("the upload", faults if done.returncode == 2 else "it cannot be read")
    checked = dict(json.loads(done.stdout))
    if checked["kind"] != "study":
        raise refusal("the upload", f"this is no grid, but {checked['description'].split(';')[0]}")
    return checked
