"""An output folder as its last build left it, for the commands that come afterwards."""

from functools import cached_property
from pathlib import Path

from adam.problems import InputError
from tlf.building import hashing, manifest, state
from tlf.building.verification import changed_inputs, not_current


class LastBuild:
    """The study and its SDTM are looked for where the build found them, unless they are given."""

    def __init__(self, out: Path, study: Path | None = None, sdtm: Path | None = None) -> None:
        listed, noted = manifest.read(out), state.read(out)
        if not listed:
            raise InputError(f"{out} is not an output folder: it has no {manifest.NAME} that a build wrote.")
        if not noted.study:
            raise InputError(f"The hidden .tlf folder of {out} is lost, or is from another release. Run `tlf build`.")
        if noted.manifest != hashing.of_file(out / manifest.NAME):
            raise InputError(f"The last build of {out} has not finished, or its manifest was edited. Run `tlf build`.")
        self.out, self.steps, self.numbers, self.supplied = out, noted.steps, noted.numbers, noted.supplied
        self._listed, self._noted = listed, noted
        self._moved = study, None if noted.supplied else sdtm
        self._study = study / Path(noted.study).name if study and study.is_dir() else study or Path(noted.study)
        #: None if the ADaM was made elsewhere, and its SDTM is not given.
        self.sdtm = sdtm or (None if noted.supplied else Path(noted.data))

    def study_file(self) -> Path:
        if not self._study.is_file():
            raise InputError(f"There is no {self._study}. If the study has moved, give its folder with --study.")
        return self._study

    @cached_property
    def changes(self) -> list[str]:
        """How the study and its data differ from what was built."""
        return changed_inputs(self._listed, self._noted, *self._moved)

    def doubts(self, number: str) -> list[str]:
        """Why the output's files in the folder cannot be taken for what the build made of its inputs."""
        step = self.steps.get(number)
        if not step or step.status != "current":
            return [f"Output {number} {not_current(step.status) if step else 'has not been built'}. Run `tlf build`."]
        return [
            f"{name} has been edited or removed. Run `tlf build`."
            for name, digest in step.files.items()
            if hashing.of_file(self.out / name) != digest
        ]
