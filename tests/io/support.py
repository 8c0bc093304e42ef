import ctypes
import math

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from adam.columns import as_text, tidy
from adam.io import InputRules, read_dataset
from adam.metadata.model import Metadata, Variable, with_metadata
from adam.problems import collecting

SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


def frame(name="xx", label="", variables=None, **columns):
    made = pd.DataFrame({key: tidy(pd.Series(values)) for key, values in columns.items()})
    return with_metadata(made, Metadata(name, label, {k: Variable(**v) for k, v in (variables or {}).items()}))


def dates(*texts):
    return pd.to_datetime(list(texts), format="ISO8601")


def shown(data, *names):
    """Each row as its values joined by bars."""
    return ["|".join(row) for row in zip(*(as_text(data[name]) for name in names or data), strict=True)]


def read_text(folder, content, name="xx.csv", **rules):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_dataset(path, rules=InputRules(**rules))


def problems_of(action, *arguments, **keywords):
    """The result, or None after an error, and the problems as text."""
    result = None
    with collecting() as problems:
        result = action(*arguments, **keywords)
    return result, [f"{problem.severity}: {problem.text()}" for problem in problems]


def write_sas7bdat(path, columns, formats=None, label=""):
    """By the writer of the ReadStat library, which pyreadstat carries but does not offer. "A" is SAS's .A."""
    from pyreadstat import _readstat_writer

    library, pointer = ctypes.CDLL(_readstat_writer.__file__), ctypes.c_void_p
    if not hasattr(library, "readstat_begin_writing_sas7bdat"):
        pytest.skip("this build of pyreadstat hides ReadStat's functions")
    library.readstat_writer_init.restype = library.readstat_add_variable.restype = pointer
    pieces = []

    @ctypes.CFUNCTYPE(ctypes.c_ssize_t, pointer, ctypes.c_size_t, pointer)
    def collect(data, size, _):
        pieces.append(ctypes.string_at(data, size))
        return size

    writer = pointer(library.readstat_writer_init())
    library.readstat_set_data_writer(writer, collect)
    library.readstat_writer_set_file_label(writer, label.encode())
    variables = []
    for name, values in columns.items():
        is_text = all(isinstance(value, str) for value in values)
        added = library.readstat_add_variable(writer, name.encode(), 0 if is_text else 5, ctypes.c_size_t(40))
        variables.append((pointer(added), is_text))
        library.readstat_variable_set_label(pointer(added), f"Label of {name}".encode())
        if name in (formats or {}):
            library.readstat_variable_set_format(pointer(added), formats[name].encode())
    rows = list(zip(*columns.values(), strict=True))
    assert library.readstat_begin_writing_sas7bdat(writer, None, ctypes.c_long(len(rows))) == 0
    for row in rows:
        library.readstat_begin_row(writer)
        for (variable, is_text), value in zip(variables, row, strict=True):
            if is_text:
                library.readstat_insert_string_value(writer, variable, value.encode())
            elif isinstance(value, str):
                library.readstat_insert_tagged_missing_value(writer, variable, ctypes.c_char(value.encode()))
            elif math.isnan(value):
                library.readstat_insert_missing_value(writer, variable)
            else:
                library.readstat_insert_double_value(writer, variable, ctypes.c_double(value))
        library.readstat_end_row(writer)
    assert library.readstat_end_writing(writer) == 0
    library.readstat_writer_free(writer)
    path.write_bytes(b"".join(pieces))
