"""From a study's [[output]] entries, and the shells that they name, to numbered outputs."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from adam.problems import InputError, collecting, report, suggest
from adam.settings import Settings, Several
from tlf import bundled, numbering
from tlf.outputs import Output
from tlf.programs import program_for, programs
from tlf.tomlfile import merged, read_toml

Table = dict[str, Any]
#: The keys that say which output it is, and so cannot come from [defaults] or vary in `repeat`.
_IDENTITY = ("shell", "program", "number")


class Layering(Settings):
    """The keys that are used up in making outputs of an entry and its shells."""

    repeat: dict[str, Any] = {}
    """Makes several outputs: for any key, a list of values, or a table of them under the subtitle that each adds."""
    unset: Several[str] = ()
    """Keys of the shell or of [defaults] that are to be as if they had never been given."""


def shell_files(study_folder: Path | None = None) -> dict[str, list[Path]]:
    """The files of each shell's name: the standard one, then the study's own, which hides it and may build on it."""
    standard = [
        file
        for kind in ("tables", "figures", "listings")
        for file in sorted((bundled.folder("shells") / kind).glob("*.toml"))
    ]
    own = sorted((study_folder / "shells").glob("*.toml")) if study_folder else []
    files: dict[str, list[Path]] = {}
    for file in (*standard, *own):
        files.setdefault(file.stem, []).append(file)
    return files


def expand(entry: Table, files: Mapping[str, list[Path]], place: str, defaults: Table | None = None) -> Table:
    """The entry on top of the study's defaults, on top of its shell, on top of the shell that this one names."""
    layers, name, unused = [entry], entry.get("shell"), {name: list(paths) for name, paths in files.items()}
    while name is not None:
        if not isinstance(name, str) or name not in unused:
            raise InputError(
                f'{place}: there is no shell "{name}".{suggest(str(name), files)} `tlf list` shows them all.'
            )
        if not unused[name]:
            raise InputError(f'{place}: the shell "{name}" builds on itself.')
        layers.insert(0, read_toml(unused[name].pop()))
        name = layers[0].get("shell")
    program = next((layer["program"] for layer in reversed(layers) if "program" in layer), None)
    if not isinstance(program, str):
        raise InputError(f"{place}: name a shell, or a program.")
    kind, found = program_for(program, place)
    keys = keys_of(found.options)
    usual = {key: value for key, value in (defaults or {}).items() if key in keys and key not in _IDENTITY}
    table: Table = {}
    for layer in (*layers[:-1], usual, entry):
        table = _overlaid(table, layer, keys, place)
    return table | ({"kind": kind} if kind else {})


def keys_of(options: type[Output]) -> set[str]:
    return {field.alias or name for name, field in options.model_fields.items()}


def resolve(
    entries: Sequence[Table], folder: Path, defaults: Table, file: str, worded: Callable[[Table], Table]
) -> list[Output]:
    """Every output of a study, checked, numbered, and in the order of its number. `worded` fills in its labels."""
    files = shell_files(folder)
    families: list[list[tuple[str, Output]]] = []
    for count, entry in enumerate(entries, 1):
        place = f"{file}, output {count} ({entry.get('number') or entry.get('shell') or entry.get('program')})"
        with collecting() as problems:
            table = expand(entry, files, place, defaults)
            options = program_for(table["program"], place)[1].options
            variants = _repeated(table, keys_of(options), place)
            families.append([(place, options.parse(worded(variant), place)) for variant in variants])
        for problem in problems:
            report(*problem)
    firsts = [family[0][1] for family in families]
    stems = numbering.assign([first.number for first in firsts], [first.section for first in firsts])
    numbered = [
        (place, output.model_copy(update={"number": f"{stem}.{n}" if len(family) > 1 else stem}))
        for stem, family in zip(stems, families, strict=True)
        for n, (place, output) in enumerate(family, 1)
    ]
    numbering.refuse_duplicates([output.number for _, output in numbered], [place for place, _ in numbered])
    return sorted((output for _, output in numbered), key=lambda output: numbering.sort_key(output.number))


def check_defaults(defaults: Table, outputs: Sequence[Output], file: str) -> None:
    """A key of [defaults] need not suit any of these outputs, but it must be a key of some program."""
    for key in (key for key in _IDENTITY if key in defaults):
        report("error", f"{file}, [defaults]: each output says its own {key}. Remove it here.")
    if unused := set(defaults) - {key for output in outputs for key in keys_of(type(output))}:
        known = {key for name in programs() for key in keys_of(program_for(name)[1].options)}
        for key in sorted(unused - known):
            report("error", f'{file}, [defaults]: Unknown key "{key}".{suggest(key, sorted(known))}')


def _overlaid(base: Table, layer: Table, keys: set[str], place: str) -> Table:
    """A key replaces the one beneath it, except that conditions, further footnotes and a few tables add up.

    `keys` are those of the output's program.
    """
    layer = dict(layer)
    unset = Layering.parse({"unset": layer.pop("unset", ())}, place).unset
    known = sorted({*keys, *base, "repeat"} - {"shell", "program"})
    for key in (key for key in unset if key not in known):
        raise InputError(f'{place}, unset: there is no key "{key}" to unset.{suggest(key, known)}')
    base = {key: value for key, value in base.items() if key not in unset}
    table = base | layer
    for key in ("where", "subjects"):
        if base.get(key) and layer.get(key):
            table[key] = f"({base[key]}) and ({layer[key]})"
    for key in ("decimals", "options"):
        if isinstance(base.get(key), dict) and isinstance(layer.get(key), dict):
            table[key] = merged(base[key], layer[key])
    if isinstance(base.get("variables"), dict) and isinstance(layer.get("variables"), dict):
        table["variables"] = base["variables"] | layer["variables"]
    if "more_footnotes" in base and "more_footnotes" in layer:
        table["more_footnotes"] = [*_listed(base["more_footnotes"]), *_listed(layer["more_footnotes"])]
    return table


def _repeated(table: Table, keys: set[str], place: str) -> Iterator[Table]:
    """The table once for each combination of the values in its `repeat`.

    Each key there is a key of the output, with a list of values, or a table of them under the subtitle that each
    adds. Under the key `each`, a value is a table of several keys.
    """
    repeat = table.pop("repeat", {})
    if not isinstance(repeat, dict) or not all(isinstance(v, list | dict) and v for v in repeat.values()):
        raise InputError(f'{place}, repeat: give each key a list, as in repeat = {{ population = ["itt", "pp"] }}.')
    axes = [
        [
            (label, value if key == "each" else {key: value})
            for label, value in (values.items() if isinstance(values, dict) else (("", v) for v in values))
        ]
        for key, values in repeat.items()
    ]
    for combination in itertools.product(*axes):
        variant = table
        for _, layer in combination:
            if not isinstance(layer, dict) or set(_IDENTITY) & set(layer):
                raise InputError(f"{place}, repeat: each must hold tables of keys, and not shell, program or number.")
            variant = _overlaid(variant, layer, keys, place)
        yield variant | {
            "subtitles": [*_listed(variant.get("subtitles", [])), *(label for label, _ in combination if label)]
        }


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
