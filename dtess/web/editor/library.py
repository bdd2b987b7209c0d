"""The exercises and grids that the console can use: the bundled ones, and one folder's."""

import hashlib
import re
import shutil
import tempfile
import threading
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from dtess.grid.formats.choice import REFUSED, SUFFIXES
from dtess.grid.formats.csv_folder import FILE_NAMES
from dtess.grid.formats.pandapower.networks import networks
from dtess.inputs.bundled import bundled
from dtess.inputs.errors import InputError, advice, refusal
from dtess.inputs.names import composed, folded
from dtess.inputs.schema import lookup, validate
from dtess.inputs.tables import TABLE_SUFFIXES
from dtess.inputs.toml import read_toml
from dtess.inputs.words import quoted
from dtess.outputs.destinations import check_portable
from dtess.outputs.files import drafted, write_file
from dtess.study.definition import Briefing, Study, load_study, study_from
from dtess.web.editor.upload_check import check_apart

_NAME = re.compile(r"[^\W_][\w-]{0,59}")
_FILE_NAME = re.compile(r"\w[\w .,+()&#@=~-]*\.\w+")
_IN_FOLDERS = (*TABLE_SUFFIXES, ".xml", ".zip", ".json", ".md")
"""The last two lie in the folders of PyPSA and RTS-GMLC, and are not read."""
_EDITABLE = ("case", "note", "conditions", "rules", "events", "exercise")
_SAVING = threading.Lock()
"""Held from the last look at the names in a folder until the new one is there."""


class ChangedOnDiskError(Exception):
    """The file that would be replaced is no longer the one that was opened."""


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
        if not (path := self._find(name)):
            hint = advice(name, [*self.paths()])
            raise refusal(quoted(name), f"there is no such exercise; {hint}")
        return path

    def _find(self, name: str) -> Path | None:
        """A disk may list an accented name in another spelling than it was saved in."""
        paths = self.paths()
        spelled = {composed(key): path for key, path in paths.items()}
        return paths.get(name) or spelled.get(composed(name))

    def study(self, name: str) -> Study:
        return load_study(self.path(name))

    def document(self, name: str) -> dict[str, Any]:
        """The file's keys, in their plain spelling."""
        return self.study(name).file.model_dump(mode="json", exclude_unset=True, exclude_none=True)

    def version(self, name: str) -> str:
        """Another one whenever the file's contents are."""
        return _version(self.path(name).read_bytes())

    def checked(self, name: str, document: Mapping[str, Any]) -> Study:
        """A study from the browser. It can name no file but a grid in the folder."""
        for key in document:
            if key not in _EDITABLE:
                raise refusal(quoted(key), f"this cannot be set here; {advice(key, _EDITABLE)}")
        case = document.get("case")
        if not isinstance(case, str) or (
            composed(case) not in map(composed, self.grids()) and case not in networks()
        ):
            raise refusal(
                "case", f"{quoted(case)} is not bundled or uploaded; upload the grid first"
            )
        return study_from(document, name, name, self.folder)

    def save(
        self, name: str, document: Mapping[str, Any], overwrite: bool, version: str | None = None
    ) -> Study:
        """With a `version`, only that one is replaced."""
        import tomli_w

        self._place_of_exercise(name := _checked_name(name), overwrite)
        study = self.checked(name, document)
        study.warnings  # noqa: B018 - settles the base case, which may be refused
        content = tomli_w.dumps(_without_blanks(document)).encode("utf-8", "replace")
        with _SAVING:
            path = self._place_of_exercise(name, overwrite)
            if version and path.exists() and _version(path.read_bytes()) != version:
                raise ChangedOnDiskError(f"{path.name} has been changed since it was opened here.")
            self.folder.mkdir(parents=True, exist_ok=True)
            write_file(path, content, replace=overwrite)
        return study

    def _place_of_exercise(self, name: str, overwrite: bool) -> Path:
        """Only an exercise of the folder is replaced, and only under its very name."""
        if overwrite and (own := self._find(name)) and own.parent == self.folder:
            return own
        path = self.folder / f"{name}.toml"
        if twin := _twin(path.name, [*self.paths().values(), *self.folder.glob("*")]):
            what = f"an exercise of this name exists{_spelled(twin.stem, name)}"
            raise refusal(name, f"{what}; choose another name")
        return path

    def grids(self) -> list[str]:
        found = sorted((self.folder / "grids").glob("[!.]*"))
        return [*bundled("grid"), *(f"grids/{path.name}" for path in found)]

    def add_grid(self, name: str, files: Mapping[str, bytes]) -> dict[str, Any]:
        """One grid file, or the files of a grid's folder. Kept only if it can be read."""
        given = _checked_files(files)
        suffix = _suffix(next(iter(given))) if len(given) == 1 else ""
        target = self.folder / "grids" / (_checked_name(name) + suffix)
        _check_free(target)
        with tempfile.TemporaryDirectory(prefix="dtess-", ignore_cleanup_errors=True) as scratch:
            upload = Path(scratch, target.name)
            if len(given) > 1:
                upload.mkdir()
            for key, content in given.items():
                (upload / key if len(given) > 1 else upload).write_bytes(content)
            checked = check_apart(upload)
            target.parent.mkdir(parents=True, exist_ok=True)
            with _SAVING, drafted(target, replace=False) as draft:
                _check_free(target)
                (shutil.copytree if len(given) > 1 else shutil.copyfile)(upload, draft)
        return checked | {"case": f"grids/{target.name}"}


def _version(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _twin(name: str, others: Iterable[Path]) -> Path | None:
    """The one that some disk would take for `name`. A folder may be copied to such a disk."""
    return next((other for other in others if folded(other.name) == folded(name)), None)


def _spelled(twin: str, name: str) -> str:
    return f", as {quoted(twin)} (letter case does not count)" * (composed(twin) != name)


def _check_free(grid: Path) -> None:
    if twin := _twin(grid.name, grid.parent.glob("*")):
        what = f"a grid of this name exists{_spelled(twin.name, grid.name)}"
        raise refusal(grid.name, f"{what}; give the upload another name")


def _checked_name(name: str) -> str:
    if not _NAME.fullmatch(name := composed(name)):
        raise refusal(quoted(name), "a name has up to 60 letters, digits, - and _")
    check_portable(name, quoted(name))
    return name


def _checked_files(files: Mapping[str, bytes]) -> Mapping[str, bytes]:
    first: dict[str, str] = {}
    for name in files:
        if not _FILE_NAME.fullmatch(composed(name)) or len(name.encode()) > 200:
            raise refusal(quoted(name), "this cannot be the name of an uploaded file; rename it")
        if len(files) > 1:  # A single file is kept under the upload's name.
            check_portable(name, quoted(name))
        if (twin := first.setdefault(folded(name), name)) != name:
            raise refusal(quoted(name), f"some disks take this for {quoted(twin)}; send only one")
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
