"""The files that a build depends on."""

import re
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from adam.io import Folder
from adam.problems import InputError
from adam.settings import texts
from adam.sources import Sources
from tlf.building import hashing, manifest
from tlf.building.request import Request
from tlf.qc.tracker import passes, wording
from tlf.study import Study

#: What a study's own Python may well read, beside the study file.
_BESIDE = ("*.py", "*.csv", "*.tsv", "*.txt", "*.json", "*.xlsx")
#: A text in the settings that ends like this may name a file.
_ENDING = re.compile(r"\.\w{1,8}$")


class Inputs:
    """Hashes each file once, before it is read, and remembers it for the manifest."""

    def __init__(self, study: Study, request: Request) -> None:
        self.study = study
        #: Whether the data is ADaM made elsewhere.
        self.supplied = bool(request.adam)
        location = request.adam or request.sdtm or study.input.location(study.folder)
        if not location.exists():
            remedy = "" if request.adam or request.sdtm else " Give the data's folder with --sdtm (SDTM= for make)."
            raise InputError(f"{location} does not exist.{remedy}")
        self.data = Folder(location) if request.adam else Folder(location, rules=study.input)
        if not len(self.data):
            raise InputError(f"{location} has no datasets.")
        self.sources = Sources(self.data, study.about, study.datasets, study.folder)
        #: The QC passes change the tracker and the site, but no output, and so are not among the manifest's inputs.
        self.hashes: dict[str, dict[Path, str]] = {"study": {}, "passes": {}, "data": {}}
        #: Folders in which a new or lost file changes the build.
        self.listings: list[tuple[Path, tuple[str, ...]]] = [(location, ("*",)), (study.folder / "shells", ("*.toml",))]
        self.listings.append((study.folder, (wording.beside(study.files[0], wording.NAME).name,)))
        #: Where the output folder is the study's own, a build's files must not be taken for its inputs.
        self._made = {(request.out / name).resolve() for name in manifest.FILES}
        for path in (*study.files, *sorted((study.folder / "shells").glob("*.toml"))):
            self._hash("study", path)

    def files(self) -> set[Path]:
        """The study files and every file of the data, whether it is read or not."""
        return {path.resolve() for path in chain(self.study.files, *map(self._data_files, self.data))}

    def read_passes(self) -> tuple[passes.Pass, ...]:
        path = wording.beside(self.study.files[0], passes.NAME)
        self._hash("passes", path)
        return passes.read(path)

    def of_data(self, name: str) -> list[tuple[str, str]]:
        return [(path.name, self._hash("data", path)) for path in self._data_files(name)]

    def of_file(self, name: str) -> str:
        """A file that is kept with the study."""
        return self._hash("study", self.study.folder / name.replace("\\", "/"))

    def of_settings(self, settings: Any) -> list[Any]:
        """Settings, with the files that they name. Where they run Python, the files that it might read count too."""
        folder, names = self.study.folder, []
        for text in texts(settings):
            file, _, function = text.rpartition(".py:")
            if file and function.isidentifier():
                self.listings.append((folder, _BESIDE))
                names += [f"{file}.py", *hashing.listing(folder, *_BESIDE)]
            elif _ENDING.search(text):
                names.append(text)
        return [settings, [self.of_file(name) for name in dict.fromkeys(names) if self._is_input(name)]]

    def _is_input(self, name: str) -> bool:
        path = self.study.folder / name.replace("\\", "/")
        try:
            return path.is_file() and path.resolve() not in self._made
        except (OSError, ValueError):  # a text that no file could have for its name
            return False

    def _data_files(self, name: str) -> tuple[Path, ...]:
        with suppress(InputError):  # reading it will say what is wrong
            return self.data.files(name)
        return ()

    def _hash(self, role: str, path: Path) -> str:
        known, path = self.hashes[role], path.resolve()
        if path not in known:
            known[path] = hashing.of_file(path)
        return known[path]
