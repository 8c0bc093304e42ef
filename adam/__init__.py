"""From SDTM to ADaM. docs/api.md describes these names; each is loaded when first used."""

from typing import TYPE_CHECKING

from adam import lazy

if TYPE_CHECKING:
    from adam.derive.base import add as add
    from adam.expressions import evaluate as evaluate
    from adam.io import Folder as Folder, read_dataset as read_dataset, write_dataset as write_dataset
    from adam.metadata.conformance import check as check
    from adam.numbers import round_half_away as round_half_away
    from adam.problems import DataWarning as DataWarning, InputError as InputError, Problem as Problem
    from adam.records import report_records as report_records
else:
    __getattr__, __dir__, __all__ = lazy.exports(
        __name__,
        {
            "derive.base": ("add",),
            "expressions": ("evaluate",),
            "io": ("Folder", "read_dataset", "write_dataset"),
            "metadata.conformance": ("check",),
            "numbers": ("round_half_away",),
            "problems": ("DataWarning", "InputError", "Problem"),
            "records": ("report_records",),
        },
    )
