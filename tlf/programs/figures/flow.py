"""A flow diagram of subjects, as CONSORT asks for: boxes of counts, first of everyone and then of each arm."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pydantic import Field, model_validator

from adam.problems import InputError
from tlf.outputs import Output
from tlf.programs import Program
from tlf.programs.job import Job
from tlf.programs.records import Records
from tlf.programs.sheet import Cell, Line, Plot, Sheet, Stat
from tlf.programs.tables.summary import RowSpec, Summary, SummaryOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: In lines of text: the space within a box, and that between boxes.
_PADDING, _GAP = 0.7, 1.1


class Step(RowSpec):
    """A box, whose first line and nested rows count subjects as a summary's rows do."""

    split: bool = False
    """Whether there is a box for each arm, rather than one for everyone."""
    aside: bool = False
    """Whether it holds those who left, and so lies beside the flow."""


class FlowOptions(Output):
    steps: tuple[Step, ...] = Field(min_length=1)
    """The boxes, from the top."""
    cluster: str | None = None
    """The ADSL variable that names a subject's cluster; each box in the flow then counts clusters and gives their size."""
    zeros: bool = False
    """Whether a nested line that counts nobody is drawn."""

    @model_validator(mode="before")
    @classmethod
    def _with_total(cls, given: Any) -> Any:
        """A flow counts everyone before it counts the arms, whatever the study's tables do."""
        return given | {"total": True}


class _Stage(NamedTuple):
    step: Step
    #: The lines of each of its boxes, each with its indent.
    boxes: list[list[tuple[int, str]]]


def flow(job: Job, options: FlowOptions) -> Iterator[Plot]:
    counts = SummaryOptions.model_construct(rows=options.steps, denominator="none")
    said = list(job.footnotes)
    table = Summary(job, counts)
    stages: list[_Stage] = []
    job.footnotes[:] = said  # that some are in no arm goes without saying, unless a step loses them
    lines, arms = table.sheet.lines, len(job.arms)
    for step in options.steps:
        first = len(lines)
        table.add(step, table.records, 0)
        if len(lines) == first:
            continue
        shown = list(range(arms)) if step.split and arms else [len(job.columns) - 1]
        if step.split and arms and (lost := _in_no_arm(lines[first], arms)):
            job.footnote(f'"{step.label}" has {lost} more, who are in no group.')
        # Only what is drawn is a result.
        lines[first:] = [_only(line, shown) for line in lines[first:]]
        if options.cluster and not step.aside and len(lines[first].cells) > 1:
            cells = [
                _clusters(job, c.records, options.cluster) if isinstance(c, Cell) else ""
                for c in lines[first].cells[1:]
            ]
            lines.insert(first + 1, Line(("Clusters", *cells), 1))
        boxes = [_texts(lines[first:], place, options.zeros) for place in shown]
        if len(boxes) > 1 and not any(len(stage.boxes) > 1 for stage in stages):
            boxes = [[(-1, arm.label), *box] for arm, box in zip(job.arms, boxes, strict=True)]
        stages.append(_Stage(step, boxes))
    numbers = Sheet(table.sheet.columns, lines=lines)
    yield Plot(lambda figure: _draw(figure, stages), numbers)


def _in_no_arm(line: Line, arms: int) -> int:
    """How many more subjects the line has in its total, which is its last cell, than in its arms."""
    counts = [cell.records.n if isinstance(cell, Cell) and cell.records else 0 for cell in line.cells[1:]]
    return max(counts[-1] - sum(counts[:arms]), 0) if counts else 0


def _only(line: Line, shown: Sequence[int]) -> Line:
    return line._replace(cells=(line.cells[0], *(c if n in shown else "" for n, c in enumerate(line.cells[1:]))))


def _clusters(job: Job, records: Records | None, variable: str) -> Cell:
    codes, levels = job.subjects.data.classes(variable)
    own = codes[records.subjects] if records else codes[:0]
    sizes = np.unique(own[own < len(levels) - 1], return_counts=True)[1]
    shown = [Stat("clusters", len(sizes), str(len(sizes)))]
    if not len(sizes):
        return Cell("0", tuple(shown), records)
    shown.append(Stat("mean", sizes.mean(), job.decimals.number(sizes.mean(), 1)))
    shown += [Stat(name, float(size), str(size)) for name, size in (("min", sizes.min()), ("max", sizes.max()))]
    return Cell("{} (mean size {}; {} to {})".format(*(stat.text for stat in shown)), tuple(shown), records)


def _texts(lines: Sequence[Line], place: int, zeros: bool) -> list[tuple[int, str]]:
    texts = []
    for line in lines:
        label, found = str(line.cells[0]), line.cells[place + 1] if len(line.cells) > 1 else ""
        if not isinstance(found, Cell):
            texts.append((line.indent, label))
        elif not found.stats or found.stats[0].name != "n" or len(found.stats) > 1:
            texts.append((line.indent, f"{label}: {found.text}"))
        elif zeros or not line.indent or found.text != "0":
            texts.append((line.indent, f"{label} (n={found.text})"))
    # Where no reason is known for anyone, saying so adds nothing.
    return texts[:1] if len(texts) == 2 and texts[1][1].startswith("Missing (") else texts


def _spans(stage: _Stage, arms: int) -> list[tuple[float, float]]:
    """The left and right edge of each box, across a page of width 1."""
    if len(stage.boxes) == 1:
        return [(0.58, 0.99) if stage.step.aside else (0.33, 0.67)]
    inset = 0.2 if stage.step.aside else 0.04
    return [((n + inset) / arms, (n + 0.96) / arms) for n in range(arms)]


def _draw(figure: "Figure", stages: list[_Stage]) -> None:
    from matplotlib import rcParams

    figure.set_layout_engine("none")
    axes, arms = figure.add_axes((0, 0, 1, 1)), max((len(stage.boxes) for stage in stages), default=1)
    axes.axis("off")
    # The type shrinks until the diagram fits its page.
    for size in np.arange(rcParams["font.size"], 3, -0.25):
        letters = figure.get_figwidth() * 72 / (0.52 * size)
        texts = [
            [
                _wrap(box, (right - left) * letters - 2)
                for box, (left, right) in zip(s.boxes, _spans(s, arms), strict=True)
            ]
            for s in stages
        ]
        heights = [max(map(len, boxes)) + _PADDING for boxes in texts]
        room = figure.get_figheight() * 72 / (1.2 * size)
        if sum(heights) + _GAP * (len(stages) + 1) <= room:
            break
    if size < 6:
        raise InputError("The diagram is too long for its page. Give it fewer lines, or portrait orientation.")
    gap = min((room - sum(heights)) / (len(stages) + 1), 2.5)
    axes.set(xlim=(0, 1), ylim=(room, 0))
    top = 0.3
    ends: list[tuple[float, float]] = []
    for stage, boxes, height in zip(stages, texts, heights, strict=True):
        spans = _spans(stage, arms)
        # An arm's flow runs down the left of its boxes, which leaves room beside it for those who leave.
        spines = [0.5] if len(spans) == 1 else [(n + 0.12) / arms for n in range(arms)]
        forks = bool(ends) and len(ends) != len(spans)
        top += gap * forks
        if forks:
            level, reach = top - gap, [*spines, *(x for x, _ in ends)]
            axes.plot([min(reach), max(reach)], [level] * 2, color="black", linewidth=0.7, linestyle="-")
            axes.vlines([x for x, _ in ends], [y for _, y in ends], level, color="black", linewidth=0.7, linestyle="-")
            ends = [(x, level) for x in spines]
        for n, (box, (left, right)) in enumerate(zip(boxes, spans, strict=True)):
            _box(axes, box, (left, right), top, height if not stage.step.aside else len(box) + _PADDING, size)
            if stage.step.aside:
                middle = top + (len(box) + _PADDING) / 2
                _arrow(axes, (spines[n], middle), (left, middle))
            elif ends:
                _arrow(axes, ends[n], (spines[n], top))
        if not stage.step.aside:
            ends = [(x, top + height) for x in spines]
        elif stage is stages[-1] and ends:
            stops = [top + (len(box) + _PADDING) / 2 for box in boxes]
            axes.vlines(spines, [y for _, y in ends], stops, color="black", linewidth=0.7, linestyle="-")
        top += height + gap


def _wrap(box: list[tuple[int, str]], letters: float) -> list[tuple[int, str]]:
    return [
        (indent, part)
        for indent, text in box
        for part in textwrap.wrap(text, max(int(letters) - 3 * max(indent, 0), 10), subsequent_indent=" ")
    ]


def _box(
    axes: "Axes", lines: list[tuple[int, str]], span: tuple[float, float], top: float, height: float, size: float
) -> None:
    from matplotlib.patches import Rectangle

    axes.add_patch(Rectangle((span[0], top), span[1] - span[0], height, fill=False, edgecolor="black", linewidth=0.7))
    for n, (indent, text) in enumerate(lines):
        look: dict[str, Any] = {
            "fontsize": size,
            "fontweight": "bold" if indent < 0 else "normal",
            "va": "center_baseline",
        }
        axes.text(span[0] + 0.008 + 0.016 * max(indent, 0), top + _PADDING / 2 + n + 0.45, text, **look)


def _arrow(axes: "Axes", start: tuple[float, float], end: tuple[float, float]) -> None:
    pen = {"arrowstyle": "-|>", "color": "black", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 7}
    axes.annotate("", end, start, arrowprops=pen)


PROGRAM = Program(FlowOptions, flow)
