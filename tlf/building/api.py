"""Building a study, from Python or from the command line."""

import os
from collections.abc import Sequence
from pathlib import Path

from tlf.building import hashing, manifest, state
from tlf.building.folder import locked
from tlf.building.ledger import outcome
from tlf.building.request import Outcome, Place, Progress, Request, as_path, split_commas


def build(
    study: Place,
    *,
    sdtm: Place | None = None,
    adam: Place | None = None,
    out: Place = "out",
    only: Sequence[str] = (),
    formats: Sequence[str] = (),
    jobs: int = 1,
    force: bool = False,
) -> Outcome:
    """Does what `tlf build` does. A failed dataset or output is in the outcome; an unusable study raises InputError.

    With more than one job, a script must guard its own start with `if __name__ == "__main__":`.
    """
    only, formats = split_commas(only), split_commas(formats)
    return run(Request(Path(study), Path(out), as_path(sdtm), as_path(adam), only, formats, jobs=jobs, force=force))


def derive(
    study: Place,
    *,
    sdtm: Place | None = None,
    out: Place = "out",
    only: Sequence[str] = (),
    formats: Sequence[str] = (),
    force: bool = False,
) -> Outcome:
    """Does what `tlf derive` does."""
    only, formats = split_commas(only), split_commas(formats)
    return run(Request(Path(study), Path(out), as_path(sdtm), None, only, formats, outputs=False, force=force))


def run(request: Request, progress: Progress = lambda name, status: None) -> Outcome:
    places = [path and path.resolve() for path in (request.study, request.sdtm, request.adam)]
    asked = [places, request.only, request.formats, request.outputs]
    signature = hashing.of_values(hashing.software(), os.environ.get("SOURCE_DATE_EPOCH"), asked)
    if not request.force and (result := _unchanged(request.out, signature)):
        return result
    from tlf.building.steps import Build

    work = Build(request)
    with locked(request.out, lambda: progress(str(request.out), "waiting")):
        return work.run(signature, progress)


def _unchanged(out: Path, signature: str) -> Outcome | None:
    """The last build's outcome, if the same was asked of it and no file in or out has changed. It needs no pandas."""
    last = state.read(out)
    steps = last.steps.values()
    same = (
        last.signature == signature
        and last.manifest == hashing.of_file(out / manifest.NAME)
        and all(hashing.listing(Path(path), *patterns) == names for path, patterns, names in last.listings)
        and not any(step.status == "failed" or step.facts.get("postponed") for step in steps)
        and all(hashing.unchanged({Path(path): digest for path, digest in files.items()}) for files in last.watched)
        and hashing.unchanged({out / name: digest for step in steps for name, digest in step.files.items()})
    )
    return outcome(out, last.steps) if same else None
