"""An unstructured MMRM of 1,000 subjects at 10 visits."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.timing import Line, call, faster
from tlf import stats

FIXED = "BCVA_CHG ~ BCVA_BL + RACE + ARMCD * AVISIT"
#: The peer has no Kenward-Roger adjustment, so it does less.
PEER = f"""
suppressMessages(library(glmmTMB))
d <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
d$USUBJID <- factor(d$USUBJID)
took <- system.time(glmmTMB({FIXED} + us(AVISIT + 0 | USUBJID), d, dispformula = ~0, REML = TRUE))
cat(took[["user.self"]] + took[["sys.self"]])
"""


def run(data: Path, reference: Path, scratch: Path) -> Iterator[Line]:
    path = reference / "data" / "bcva_data.csv"
    frame = pd.read_csv(path, dtype={"USUBJID": str})

    def fit() -> None:
        result = stats.mmrm(frame, FIXED, subject="USUBJID", visit="AVISIT", arm="ARMCD", by="AVISIT")
        if result.reason:
            raise RuntimeError(result.reason)

    yield faster(
        "Unstructured MMRM with Kenward-Roger (CPU)", call(fit, repeats=3).cpu, "glmmTMB", _peer(path, scratch), 20
    )


def _peer(path: Path, scratch: Path) -> float | None:
    if not shutil.which("Rscript"):
        return None
    (scratch / "peer.R").write_text(PEER)
    done = subprocess.run(["Rscript", scratch / "peer.R", path], capture_output=True, text=True)
    if "there is no package called" in done.stderr:
        return None
    done.check_returncode()
    return float(done.stdout)
