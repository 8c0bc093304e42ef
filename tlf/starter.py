"""A study to start from: a copy of an example, or a study file fitted to someone's SDTM."""

import json
import os
import re
import shutil
import tempfile
import textwrap
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from adam.files import write_whole
from adam.problems import InputError, collecting, errors, suggest
from tlf import bundled

FILE = "study.toml"


def examples() -> list[str]:
    return sorted(path.parent.name for path in bundled.folder("fixtures").glob(f"*/{FILE}"))


def copy_example(name: str, folder: Path) -> None:
    if name not in examples():
        raise InputError(f'There is no example "{name}".{suggest(name, examples())}')
    source = bundled.folder("fixtures") / name
    files = [p.relative_to(source) for p in sorted(source.rglob("*")) if p.is_file() and "__pycache__" not in p.parts]
    _refuse_to_replace([folder / file for file in files])
    for file in files:
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / file, folder / file)


def fit(sdtm: Path, folder: Path) -> list[str]:
    """Writes a study file that builds on this data. Gives a line on each thing that it had to leave out."""
    from jinja2 import Environment, StrictUndefined

    _refuse_to_replace([folder / FILE])
    environment = Environment(undefined=StrictUndefined)
    environment.filters["toml"] = lambda value: json.dumps(value, ensure_ascii=False)
    template = environment.from_string((bundled.folder("shells") / "starter.toml.j2").read_text("utf-8"))
    facts: dict[str, Any] = {"id": "STUDY", "arms": [], "unsettled": {}, "terms": "", "domains": [], "periods": []}
    reasons: dict[int, str] = {}
    if not sdtm.exists():
        raise InputError(f"{sdtm} does not exist.")
    with collecting() as problems:
        facts = _facts(sdtm)
    blocks = re.split(r"\n\n+", template.render(path=_path(sdtm, folder), **facts).strip())
    if not errors(problems):
        with collecting() as problems:
            reasons = _try(blocks, sdtm)
    notes = [line.removeprefix("# ") for block in blocks for line in block.splitlines() if line.startswith("# CHECK")]
    for place, reason in reasons.items():
        note = f"Left out {_name(blocks[place])}: {reason}"
        notes.append(note)
        lines = [
            *textwrap.wrap(note, 116),
            *(line.removeprefix("# ") for line in blocks[place].splitlines() if line[0] != "#"),
        ]
        blocks[place] = "\n".join(f"# {line}" for line in lines)
    write_whole(folder / FILE, "\n\n".join(blocks) + "\n")
    if failed := errors(problems):
        raise InputError(*failed, f"{folder / FILE} is written, but nothing can be built until these are put right.")
    return notes


def _refuse_to_replace(paths: list[Path]) -> None:
    if present := [path for path in paths if path.exists()]:
        raise InputError(f"{present[0]} is there already, and is left alone. Choose a new folder.")


def _path(sdtm: Path, folder: Path) -> str:
    """Relative where the data lies in or beside the study, so that the two can move together."""
    sdtm, folder = sdtm.resolve(), folder.resolve()
    return (Path(os.path.relpath(sdtm, folder)) if sdtm.is_relative_to(folder.parent) else sdtm).as_posix()


def _facts(sdtm: Path) -> dict[str, Any]:
    from adam.columns import get
    from adam.derive.events import BEYOND_SEVERE, RELATED, SEVERITIES, UNASSESSED, UNRELATED
    from adam.derive.treatment import NO_ARM, usual_order
    from adam.grouping import natural_key
    from adam.io import Folder

    data = Folder(sdtm)
    dm, ae, ex = data["dm"], None, None
    # A broken domain is met again, and noted, when its dataset is tried.
    with collecting():
        ae = data.get("ae")
    with collecting():
        ex = data.get("ex")

    def values(frame: Any, *names: str) -> list[str]:
        found = {str(value) for name in names if frame is not None for value in get(frame, name).dropna().unique()}
        return sorted(found - {""}, key=natural_key)

    causes, grades = ([value.upper() for value in values(ae, name)] for name in ("AEREL", "AESEV"))
    # What a term outside the usual ones means is for the user to say: a guess would give a table that looks right.
    unsettled = {
        "causality": causes if set(causes) - {*RELATED, *UNRELATED, *UNASSESSED} else [],
        "severity": grades if set(grades) - {*SEVERITIES, *BEYOND_SEVERE} else [],
    }
    terms = [
        next((name for name in names if values(ae, name)), "")
        for names in (("AEBODSYS", "AESOC"), ("AEDECOD", "AETERM"))
    ]
    return {
        "id": next(iter(values(dm, "STUDYID")), "STUDY"),
        "arms": usual_order(arm for arm in values(dm, "ARM", "ACTARM") if arm.upper() not in NO_ARM),
        "domains": [name for name in data if not name.startswith(("supp", "relrec"))],
        "periods": _periods(ex),
        "unsettled": {name: found for name, found in unsettled.items() if found},
        "terms": f"\nterms = {json.dumps([t for t in terms if t])}" * (any(terms) and terms != ["AEBODSYS", "AEDECOD"]),
    }


def _periods(ex: Any) -> list[str]:
    """The epochs of treatment, if a subject is given other drugs in one than in another, as in a crossover."""
    if ex is None or not {"USUBJID", "EPOCH", "EXTRT"} <= set(ex):
        return []
    doses = ex[["USUBJID", "EPOCH", "EXTRT"]].astype(str).drop_duplicates()
    doses = doses[(doses["EPOCH"] != "") & ~doses["EPOCH"].str.upper().str.contains("RUN-IN|SCREEN|WASHOUT|FOLLOW")]
    epochs = doses.groupby("USUBJID")["EPOCH"].transform("nunique")
    changes = (doses.groupby(["USUBJID", "EXTRT"])["EPOCH"].transform("size") < epochs).any()
    return sorted(set(doses["EPOCH"])) if changes else []


def _try(blocks: list[str], sdtm: Path) -> dict[int, str]:
    """The reason why each block that fails on the data does so. ADSL must not fail."""
    from tlf.compute import compute
    from tlf.faults import guarded
    from tlf.study import load

    entries = [place for place, block in enumerate(blocks) if block.startswith("[[output]]")]
    with tempfile.TemporaryDirectory() as scratch:
        numbered = [f'{block}\nnumber = "{place}"' if place in entries else block for place, block in enumerate(blocks)]
        write_whole(Path(scratch) / FILE, "\n\n".join(numbered))
        study = load(scratch)
    sources = study.sources(sdtm)
    with collecting() as problems:
        datasets = {"adsl": sources.dataset("adsl")}
    if errors(problems):
        for name in study.datasets:  # so that one report has the faults of every domain
            with collecting() as more:
                sources.dataset(name)
            problems += [problem for problem in more if problem.records and problem not in problems]
        raise InputError(*errors(problems))
    reasons: dict[int, str] = {}

    def attempt(place: int, work: Callable[[], Any]) -> None:
        with collecting() as problems, guarded():
            work()
        if failed := errors(problems):
            reason = " ".join(failed[0].text(1).split())
            reasons[place] = re.sub(r"There is no (AD\w+) (among|without) .*", r"it needs \1.", reason)

    for place, block in enumerate(blocks):
        if (name := next(iter(tomllib.loads(block)), "")) in study.datasets and name != "adsl":
            attempt(place, lambda name=name: datasets.update({name: sources.dataset(name)}))  # type: ignore[misc]
    for output in study.outputs:
        attempt(int(output.number), lambda output=output: compute(study, output, datasets))  # type: ignore[misc]
    return reasons


def _name(block: str) -> str:
    table = tomllib.loads(block)
    return table["output"][0]["shell"] if "output" in table else next(iter(table)).upper()
