"""Which module reads or writes which file."""

from collections import Counter
from importlib import import_module
from pathlib import Path

from pandas import DataFrame

from adam.io import cleaning
from adam.io.frames import assemble, tidied
from adam.io.rules import FileRules, Rules, checked
from adam.io.source import Content, Source
from adam.metadata.model import metadata, with_metadata
from adam.problems import InputError, together

READERS = {
    ".xpt": "xpt",
    ".xport": "xpt",
    ".sas7bdat": "readstat",
    ".dta": "readstat",
    ".sav": "readstat",
    ".zsav": "readstat",
    ".json": "dataset_json",
    ".ndjson": "dataset_json",
    ".parquet": "parquet",
    ".csv": "delimited",
    ".tsv": "delimited",
    ".txt": "delimited",
    ".xlsx": "excel",
    ".xlsm": "excel",
}
WRITERS = {
    ".xpt": "xpt_writer",
    ".json": "dataset_json",
    ".ndjson": "dataset_json",
    ".parquet": "parquet",
    ".csv": "delimited",
}

#: How files begin: the bytes, what they mean, and the suffixes that such a file may have.
_SIGNATURES = (
    (b"HEADER RECORD*******LIB", "a SAS transport file", (".xpt", ".xport")),
    (b"**COMPRESSED**", "made by PROC CPORT, which only SAS reads", ()),
    (bytes(12) + b"\xc2\xea\x81\x60", "a SAS dataset", (".sas7bdat",)),
    (b"PAR1\x15", "a Parquet file", (".parquet",)),
    (b"PK\x03\x04", "a workbook or zip archive", (".xlsx", ".xlsm")),
    (b"\xd0\xcf\x11\xe0", "an Excel 97-2003 workbook, or one with a password", ()),
    (b"<stata_dta>", "a Stata file", (".dta",)),
    (b"$FL2", "an SPSS file", (".sav", ".zsav")),
    (b"$FL3", "an SPSS file", (".sav", ".zsav")),
    (b"\x1f\x8b", "a gzip archive", ()),
    (b"%PDF-", "a PDF document", ()),
    (b"<!DOCTYPE", "a web page", ()),
    (b"<html", "a web page", ()),
    (b"<?xml", "an XML document", ()),
    (b"version https://git-lfs", "a Git LFS pointer, not the data", ()),
)


def read_dataset(path: Path | str, *, rules: Rules | None = None, clean: bool = True) -> DataFrame:
    """One file as a frame of text, number and date columns, with its labels and formats.

    `rules` has keys of the study file's [sdtm] section, such as {"encoding": "gbk"}. With `clean=False` values and
    types stay as the file has them, trailing blanks aside, as a comparison needs.
    """
    source = Source(Path(path))
    with together():
        return read_source(source, checked(rules).for_files(source.name), clean=clean)


def read_source(source: Source, rules: FileRules, *, clean: bool = True) -> DataFrame:
    content = read_content(source, rules)
    frame = assemble(content, source, trim=clean)
    return (cleaning.clean if clean else cleaning.assign_kinds)(frame, rules, content)


def read_content(source: Source, rules: FileRules) -> Content:
    try:
        _check_format(source.path)
        return import_module(f"adam.io.{READERS[source.path.suffix.lower()]}").read(source, rules)
    except OSError as error:
        raise InputError(f"{source.path} could not be read: {error.strerror or error}.") from error


def write_dataset(frame: DataFrame, path: Path | str) -> tuple[Path, ...]:
    """Write the frame in the format that the suffix names. Gives the file, then the parts of an XPT over 5 GB."""
    path = Path(path)
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"{path.name} cannot be written. A dataset's file name ends in {', '.join(WRITERS)}.")
    names = Counter(str(name).upper() for name in frame)
    if not names:
        raise InputError(f"{path.name} cannot be written, because the dataset has no variables.")
    if repeated := sorted(name for name, count in names.items() if count > 1):
        raise InputError(f"{path.name} cannot be written: several variables are named {', '.join(repeated)}.")
    named = frame if metadata(frame).name else with_metadata(frame, name=path.stem.lower())
    return import_module(f"adam.io.{WRITERS[path.suffix.lower()]}").write(tidied(named), path)


def _check_format(path: Path) -> None:
    suffix = path.suffix.lower()
    if not path.is_file():
        raise InputError(f"{path} is not a file." if path.exists() else f"{path} does not exist.")
    if suffix not in READERS:
        raise InputError(f"{path.name} is not in a format that can be read. Save it as one of {', '.join(READERS)}.")
    with path.open("rb") as stream:
        start = stream.read(80)
    if not start:
        raise InputError(f"{path.name} is empty (0 bytes). Copy or export it again.")
    for signature, meaning, suffixes in _SIGNATURES:
        if start.startswith(signature) and suffix not in suffixes:
            remedy = f"If it is a dataset, end its name in {suffixes[0]}" if suffixes else "Export the data again"
            raise InputError(f"{path.name} is not in the {suffix} format: it is {meaning}. {remedy}.")
