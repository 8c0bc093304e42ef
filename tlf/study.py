"""The study file: an analysis plan, written down once."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from adam.datasets import parse_rules
from adam.io import Folder, InputRules
from adam.problems import InputError, collecting, report, suggest, together
from adam.rules import DatasetRules, StudyRules
from adam.settings import Settings, Several
from adam.sources import Sources
from tlf import bundled
from tlf.building.request import check_formats
from tlf.layout.formats import Decimals
from tlf.layout.model import Stamp
from tlf.layout.style import PageStyle
from tlf.layout.templates import fill, names
from tlf.outputs import Output, Population
from tlf.tomlfile import merged, read_toml

FILE = "study.toml"
_DATASET = re.compile(r"ad[a-z0-9]{1,6}")


class Review(Settings):
    """The review site, index.html."""

    subjects: bool = True
    """Whether it has subject-level data: listings, each number's subjects, and the records in warnings."""


class Sections(Settings):
    """The sections of a study file, apart from those of its datasets."""

    include: Several[str] = ()
    """Other TOML files, such as a house style, whose keys apply unless this file has them too."""
    study: dict[str, Any]
    """The study's name, arms and cut-off."""
    sdtm: dict[str, Any] = {}
    """Where the data is, and how to read it."""
    populations: dict[str, dict[str, Any]] = {}
    """The analysis sets, beyond or instead of the standard ones."""
    decimals: dict[str, Any] = {}
    """How numbers are printed."""
    style: dict[str, Any] = {}
    """How pages look."""
    texts: dict[str, str] = {}
    """Sentences that titles, footnotes and labels can use by name, beyond or instead of the standard ones."""
    defaults: dict[str, Any] = {}
    """Keys for every output whose program has them; they override shells, and an output overrides them."""
    formats: Annotated[Several[str], AfterValidator(check_formats)] = ()
    """The file formats to write where --format does not say; unless given, xpt, rtf and docx."""
    review: Review = Review()
    """What the review site shows."""
    output: tuple[dict[str, Any], ...] = ()
    """The tables, listings and figures."""


@dataclass(frozen=True)
class Study:
    folder: Path
    about: StudyRules
    input: InputRules
    datasets: dict[str, DatasetRules]
    populations: dict[str, Population]
    decimals: Decimals
    style: PageStyle
    texts: dict[str, str]
    outputs: tuple[Output, ...]
    formats: tuple[str, ...]
    #: The study file, those that it includes, and that of any changed wording.
    files: tuple[Path, ...]
    review: Review = field(default_factory=Review)

    def sources(self, sdtm: Path | str | None = None) -> Sources:
        """The study's domains and datasets, from its own data or from the folder given."""
        folder = Folder(Path(sdtm) if sdtm else self.input.location(self.folder), rules=self.input)
        return Sources(folder, self.about, self.datasets, self.folder)

    def stamp(self, run: datetime) -> Stamp:
        about = self.about
        notice = "Synthetic data: not a real trial" if about.synthetic else ""
        return Stamp(about.id, run, about.sponsor, about.title, about.cutoff, notice)


def load(folder: Path | str, *, outputs: bool = True) -> Study:
    """The study in this folder, or all of it but its outputs. All the mistakes in its file are raised together."""
    folder = Path(folder)
    path = folder if folder.is_file() and folder.suffix == ".toml" else folder / FILE
    if not path.is_file():
        raise InputError(f"{folder} has no {FILE}. Make a study to start from with `tlf init`.")
    tables, files = _with_includes(path, ())
    tables = merged(read_toml(bundled.folder("shells") / "common.toml"), tables)
    name = path.name
    datasets: dict[str, Any] = {"adsl": {}} | {key: tables.pop(key) for key in list(tables) if _DATASET.fullmatch(key)}
    with together():
        given = Sections.parse(tables, name)
        about = _attempt(StudyRules.parse, given.study, f"{name}, [study]")
        worded = partial(_worded, texts=given.texts, about=about or StudyRules(id="")) if outputs else dict
        parts = {
            "about": about,
            "input": _attempt(InputRules.parse, given.sdtm, f"{name}, [sdtm]"),
            "datasets": {key: _attempt(_dataset_rules, key, section, name) for key, section in datasets.items()},
            "populations": {
                key: _attempt(Population.parse, worded(section), f"{name}, [populations.{key}]")
                for key, section in given.populations.items()
            },
            "decimals": _attempt(Decimals.parse, given.decimals, f"{name}, [decimals]"),
            "style": _attempt(PageStyle.parse, given.style, f"{name}, [style]"),
            "outputs": _outputs(given, path, worded) if outputs else (),
        }
    if outputs:
        from tlf.qc.tracker import wording

        if (changes := wording.beside(path, wording.NAME)).exists():
            with together():
                parts["outputs"], files = wording.applied(parts["outputs"], changes), (*files, changes)
    return Study(path.parent, texts=given.texts, formats=given.formats, files=files, review=given.review, **parts)


def _attempt(parse: Callable[..., Any], *arguments: Any) -> Any:
    """One section's mistakes do not hide the next one's."""
    parsed = None
    with collecting() as problems:
        parsed = parse(*arguments)
    for problem in problems:
        report(*problem)
    return parsed


def _worded(value: Any, texts: dict[str, str], about: StudyRules) -> Any:
    """The tables with each `label` filled in. It may use the texts that need to know no more than the study."""
    if isinstance(value, list):
        return [_worded(item, texts, about) for item in value]
    if not isinstance(value, dict):
        return value
    table = {key: _worded(item, texts, about) for key, item in value.items()}
    if isinstance(label := table.get("label"), str) and "{{" in label:
        facts, used = {"study": about.id, "arms": about.arms}, names([label])
        said = {name: fill(text, **facts).strip() if name in used else "" for name, text in texts.items()}
        table["label"] = fill(label, **facts | said)
    return table


def _dataset_rules(name: str, section: Any, file: str) -> DatasetRules:
    if not isinstance(section, dict):
        raise InputError(f"{file}: {name} must be a section, written [{name}].")
    return parse_rules(name, section, file)


def _with_includes(path: Path, within: tuple[Path, ...]) -> tuple[dict[str, Any], tuple[Path, ...]]:
    if path.resolve() in within:
        raise InputError(f"{path} includes itself.")
    own = read_toml(path, needs_format=not within)
    tables: dict[str, Any] = {}
    files: tuple[Path, ...] = (path,)
    outputs = []
    for name in Sections.parse({"study": {}, "include": own.pop("include", ())}, path.name).include:
        included, more = _with_includes(path.parent / name.replace("\\", "/"), (*within, path.resolve()))
        outputs += included.pop("output", [])
        tables, files = merged(tables, included), (*files, *more)
    if not isinstance(own.get("output", []), list):
        raise InputError(f"{path.name}: write [[output]], with two pairs of brackets.")
    return merged(tables, own) | {"output": [*own.get("output", []), *outputs]}, files


def _outputs(given: Sections, path: Path, worded: Callable[[Any], Any]) -> tuple[Output, ...]:
    from tlf import shells  # it loads the programs, which deriving datasets does without

    outputs = tuple(shells.resolve(given.output, path.parent, given.defaults, path.name, worded))
    shells.check_defaults(given.defaults, outputs, path.name)
    for output in (output for output in outputs if output.population not in given.populations):
        nearest = suggest(output.population, given.populations)
        report("error", f'{path.name}, output {output.number}: there is no population "{output.population}".{nearest}')
    return outputs
