"""From ADaM to tables, listings and figures. docs/api.md describes these names; each is loaded when first used."""

from typing import TYPE_CHECKING

from adam import lazy

if TYPE_CHECKING:
    from tlf import stats as stats
    from tlf.building.api import build as build, derive as derive
    from tlf.building.request import Outcome as Outcome
    from tlf.building.verification import verify as verify
    from tlf.fill.report import fill_report as fill_report
    from tlf.layout.model import Column as Column
    from tlf.mock.document import mock_shells as mock_shells
    from tlf.programs.job import Job as Job
    from tlf.programs.records import Arm as Arm, Records as Records
    from tlf.programs.sheet import (
        Cell as Cell,
        Plot as Plot,
        Sheet as Sheet,
        cell as cell,
        count as count,
        stub as stub,
    )
    from tlf.qc.compare import compare as compare
    from tlf.qc.trace.tracing import trace as trace
else:
    __getattr__, __dir__, __all__ = lazy.exports(
        __name__,
        {
            "building.api": ("build", "derive"),
            "building.request": ("Outcome",),
            "building.verification": ("verify",),
            "fill.report": ("fill_report",),
            "layout.model": ("Column",),
            "mock.document": ("mock_shells",),
            "programs.job": ("Job",),
            "programs.records": ("Arm", "Records"),
            "programs.sheet": ("Cell", "Plot", "Sheet", "cell", "count", "stub"),
            "qc.compare": ("compare",),
            "qc.trace.tracing": ("trace",),
            "stats": (),
        },
    )
