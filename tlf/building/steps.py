"""A build from start to end."""

import os
from collections.abc import Sequence

from adam.files import now
from adam.problems import InputError
from adam.settings import texts
from tlf.building import bookkeeping, manifest, state
from tlf.building.datasets import Store, make_datasets
from tlf.building.inputs import Inputs
from tlf.building.ledger import Ledger
from tlf.building.request import DATASET_FORMATS, EXTRA_FORMATS, OUTPUT_FORMATS, Outcome, Progress, Request, matching
from tlf.building.submission import check_conformance, deliver
from tlf.outputs import Output
from tlf.study import Study, load

_USUAL_FORMATS = ("xpt", "rtf", "docx")


class Build:
    """Making one checks the request against the study, and touches nothing; `run` does the work."""

    def __init__(self, request: Request) -> None:
        self.request, self.run_at = request, now()
        #: A fixed date is part of what a file says; the clock alone never makes a file stale.
        self.moment = os.environ.get("SOURCE_DATE_EPOCH", "")
        self._read_study(request.outputs)
        self.outputs = _chosen_outputs(self.study, request.only) if request.outputs else []
        self.datasets = self._chosen_datasets()
        data = self.inputs.data.path.resolve()
        written = ["", *(name for name in manifest.FOLDERS if name != "adam" or not request.adam)]
        if data in ((request.out / name).resolve() for name in written):
            raise InputError(f"{data} holds the input, and would be written to. Choose another --out.")

    def run(self, signature: str, progress: Progress) -> Outcome:
        earlier = state.read(self.request.out)
        # Deriving the datasets again makes no output, but must mark those of an earlier build that it leaves stale.
        has_outputs = self.request.outputs or bool(earlier.numbers)
        if has_outputs and not self.request.outputs:
            self._read_study(outputs=True)
        ledger = bookkeeping.begin(self.request, self.inputs, earlier, progress)
        if has_outputs:
            self._datasets_and_outputs(ledger)
        else:
            self._deliver(ledger, make_datasets(self.inputs, ledger, self.datasets))
        return bookkeeping.finish(self.inputs, ledger, signature)

    def _read_study(self, outputs: bool) -> None:
        self.study = load(self.request.study, outputs=outputs)
        self.inputs = Inputs(self.study, self.request)
        self.passes = self.inputs.read_passes() if outputs else ()

    def _datasets_and_outputs(self, ledger: Ledger) -> None:
        # These load all that computes and draws, which datasets alone do not need.
        from tlf.building.handover import write_site, write_tracker
        from tlf.building.making import Order
        from tlf.building.outputs import combine, export_ars, making_outputs
        from tlf.building.workers import Workers
        from tlf.qc.tracker.entries import entries
        from tlf.qc.tracker.printed import wording_of

        request, study, derived = self.request, self.study, not self.inputs.supplied
        with Workers(request.jobs) as workers:
            store = make_datasets(self.inputs, ledger, self.datasets, lambda: workers.expect(self.outputs))
            extra = [name for name in EXTRA_FORMATS if name in (request.formats or study.formats)]
            order = Order(study, store, (*self._formats(OUTPUT_FORMATS), *extra), self.run_at, self.moment, derived)
            wordings = {output.number: wording_of(study, output, derived) for output in study.outputs}
            with making_outputs(order, self.inputs, ledger, self.outputs, wordings, workers):
                self._deliver(ledger, store)
            combine(order, ledger, request.outputs)
            export_ars(order, ledger, request.outputs)
            standing = entries(study, wordings, ledger.steps, self.passes)
            write_tracker(order, ledger, standing, self.passes)
            write_site(order, ledger, standing)

    def _deliver(self, ledger: Ledger, store: Store) -> None:
        if not self.inputs.supplied:
            deliver(self.study, ledger, store, self.datasets, self._formats(DATASET_FORMATS), self.moment)
        elif self.inputs.data.path.resolve() == (self.request.out / "adam").resolve():
            # The supplied ADaM is what an earlier build wrote to this very folder. It stays, and stays listed.
            for name, step in ledger.earlier.items():
                if any(file.startswith("adam/") for file in step.files):
                    ledger.leave(name, step.key)
        check_conformance(self.inputs, ledger, store)

    def _chosen_datasets(self) -> list[str]:
        """Of supplied ADaM, and with --only, just those that the outputs name. A study's own program may read any."""
        request = self.request
        names = list(self.inputs.data if request.adam else self.study.datasets)
        if not request.outputs:
            return matching(names, [pattern.lower() for pattern in request.only], "dataset")
        if (not request.only and not request.adam) or any(":" in output.program for output in self.outputs):
            return [name for name in names if name.startswith("ad")]
        named = {"adsl", *(text.lower() for text in texts(self.outputs))}
        return [name for name in names if name in named]

    def _formats(self, kinds: Sequence[str]) -> tuple[str, ...]:
        """Those of one kind that were asked for or, if none was, that the study lists, or else the usual ones."""
        lists = (self.request.formats, self.study.formats, _USUAL_FORMATS)
        return next(filter(None, (tuple(kind for kind in kinds if kind in names) for names in lists)))


def _chosen_outputs(study: Study, patterns: Sequence[str]) -> list[Output]:
    if not study.outputs:
        raise InputError("The study file lists no [[output]]. Add one, or use `tlf derive` for the datasets alone.")
    numbers = set(matching([output.number for output in study.outputs], patterns, "output"))
    return [output for output in study.outputs if output.number in numbers]
