"""Values as the text formats write them."""

import numpy as np
import pyarrow as pa
from pandas import DataFrame

from adam.coded import arrow
from adam.columns import kind_of
from adam.io import sas
from adam.io.arrow import converted
from adam.io.dates import iso_text
from adam.records import report_records, source

_DAY = 86_400


def temporal_type(frame: DataFrame, name: str) -> sas.Temporal:
    """What the column can be written as without loss: a date, a date-time, a time of day, or none of them."""
    stated, values = sas.temporal(sas.format_of(frame, name)), frame[name].dropna()
    if kind_of(values) == "date":
        return stated if (values == values.dt.normalize()).all() else "datetime"
    if kind_of(values) == "number" and stated == "time" and ((values >= 0) & (values < _DAY) & (values % 1 == 0)).all():
        return "time"
    return ""


def value_text(frame: DataFrame, name: str) -> pa.Array:
    """Dates and times in ISO 8601, numbers in the fewest digits that read back exactly, and "" for missing."""
    column = frame[name]
    if kind_of(column) == "text":
        return arrow(column)
    temporal = temporal_type(frame, name)
    if temporal == "time":
        return arrow(converted(column, _clock))
    if temporal:
        return arrow(iso_text(column, with_time=temporal == "datetime"))
    message = f"{source(frame)}: {name} has infinite numbers, which cannot be written. Make them missing."
    report_records("error", frame, np.isinf(column), message, name)
    return pa.array(column.to_numpy(), from_pandas=True).cast(pa.large_string()).fill_null("")


def _clock(seconds: float) -> str:
    return "" if np.isnan(seconds) else f"{seconds // 3600:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:02.0f}"
