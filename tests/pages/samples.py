"""Invented outputs of the usual kinds, for laying out."""

import random
from datetime import date, datetime
from functools import cache

from tlf.layout.model import Column, Document, Picture, Row, Stamp, Table
from tlf.layout.paginate import paginate
from tlf.layout.style import PageStyle

STAMP = Stamp(
    "ABC-301",
    datetime(2001, 8, 29, 14, 5),
    "Acme Pharma",
    "A Trial",
    date(2001, 6, 30),
    "Synthetic data: not a real trial",
)
ARMS = ("Placebo\n(N=86)", "Xanomeline Low Dose\n(N=84)", "Xanomeline High Dose\n(N=84)", "Total\n(N=254)")
TERMS = (
    "Rash",
    "Application site pruritus",
    "Electrocardiogram ST segment depression",
    "Dizziness postural",
    "Chronic inflammatory demyelinating polyradiculoneuropathy with intermittent exacerbation after a viral "
    "infection of the upper respiratory tract",
    "Wolff-Parkinson-White syndrome",
    "Nausea",
)
CLASSES = (
    "General disorders and administration site conditions",
    "Neoplasms benign, malignant and unspecified (incl cysts and polyps)",
    "Cardiac disorders",
    "Nervous system disorders",
)


def stub(label="", **options):
    return Column(label, align="left", stub=True, **options)


def document(columns, rows, number="14.1", **options):
    return Document("table", number, "Title", (Table(tuple(columns), tuple(rows)),), **options)


def _output(kind, number, title, parts, *footnotes, **options):
    return Document(
        kind, number, title, tuple(parts), population="Safety Population", footnotes=footnotes,
        source="ADSL, ADAE", program="t_ae_soc.py", **options,
    )  # fmt: skip


def _counts(rng, columns=4):
    counts = [rng.choice([0, 1, 2, 7, 14, 53]) for _ in range(columns)]
    return [f"{n} ({n / 0.86:.1f}%)" if n else "0" for n in counts]


def _statistics(rng, columns=4):
    values = [rng.uniform(-9, 140) for _ in range(columns)]
    return [
        Row(("n", *(str(rng.randint(8, 254)) for _ in values)), 1),
        Row(("Mean (SD)", *(f"{v:.1f} ({abs(v) / 7:.2f})" for v in values)), 1),
        Row(("Median", *(f"{v:.1f}" for v in values)), 1),
        Row(("Min, Max", *(f"{v - 20:.0f}, {v + 20:.0f}" for v in values)), 1),
    ]


def demographics():
    rng = random.Random(1)
    rows = [Row(("Age (years)",), gap=True), *_statistics(rng), Row(("Sex, n (%)",), gap=True)]
    rows += [Row((sex, *_counts(rng)), 1) for sex in ("Female", "Male")]
    rows += [Row(("Body mass index (kg/m²)",), gap=True), *_statistics(rng), Row(("Age group, n (%)",), gap=True)]
    rows += [Row((group, *_counts(rng)), 1) for group in ("<65", "65 to 80", "≥81")]
    table = Table((stub("Characteristic"), *map(Column, ARMS)), tuple(rows))
    notes = ("SD = standard deviation.", "Percentages are of the subjects in each arm.")
    return _output("table", "14.1.2", "Demographic and Baseline Characteristics", [table], *notes)


def adverse_events():
    rng = random.Random(2)
    rows = [Row(("Subjects with any event", *_counts(rng), "0.0065"))]
    for name, count in zip(CLASSES, (9, 40, 3, 12), strict=True):
        rows.append(Row((name, *_counts(rng), "<0.0001"), gap=True))
        rows += [Row((rng.choice(TERMS), *_counts(rng), rng.choice(["0.2107", "NE", ""])), 1) for _ in range(count)]
    table = Table((stub("System Organ Class\n  Preferred Term"), *map(Column, ARMS), Column("p-value")), tuple(rows))
    note = "A subject is counted once for each class and once for each term, however many events there were. " * 3
    title = "Treatment-Emergent Adverse Events by System Organ Class and Preferred Term"
    return _output("table", "14.3.1.2", title, [table], note.strip())


def laboratory():
    rng = random.Random(3)
    columns = (stub("Visit\n  Statistic"), *(Column(c, spans=(arm,)) for arm in ARMS[:3] for c in ("Value", "Change")))
    parts = []
    for name in ("Sodium (mmol/L)", "Bilirubin (µmol/L)"):
        rows = [row for week in range(0, 14, 2) for row in (Row((f"Week {week}",), gap=True), *_statistics(rng, 6))]
        parts.append(Table(columns, tuple(rows), f"Parameter: {name}"))
    return _output("table", "14.3.4.1", "Laboratory Values and Change from Baseline by Visit", parts)


def shift():
    rng = random.Random(4)
    grades = ("Low", "Normal", "High")
    columns = [stub("Parameter", once=True), stub("Worst Value")]
    columns += [Column(grade, spans=(arm, "Baseline")) for arm in ARMS[:3] for grade in grades]
    rows = [
        Row((name, grade, *_counts(rng, 9)), gap=grade == "Low")
        for name in ("Alanine aminotransferase (U/L)", "Sodium (mmol/L)")
        for grade in grades
    ]
    return _output("table", "14.3.4.2", "Laboratory Shifts", [Table(tuple(columns), tuple(rows))])


def listing(count=40):
    rng = random.Random(5)
    columns = [stub("Arm", once=True), stub("Subject", once=True)]
    labels = ("Age/ Sex", "System Organ Class", "Preferred Term", "Start Date", "End Date", "Severity", "Outcome")
    columns += [*(Column(label, align="left") for label in labels), Column("Serious", align="center")]
    columns += [Column("Study Day"), Column("Duration (days)")]
    rows = [
        Row(
            (
                "Placebo", f"01-701-{1000 + n // 3}", "74/F", rng.choice(CLASSES), rng.choice(TERMS), "29AUG2001",
                "03SEP2001", rng.choice(["Mild", "Moderate"]), "Not recovered/not resolved", "N",
                str(rng.randint(-9, 200)), str(rng.randint(1, 30)),
            ),
            gap=n % 3 == 0,
        )
        for n in range(count)
    ]  # fmt: skip
    return _output("listing", "16.2.7.1", "Adverse Events", [Table(tuple(columns), tuple(rows))])


def wide():
    rng = random.Random(6)
    columns = [stub("Preferred Term")]
    columns += [Column(f"Grade {grade}", spans=(arm,)) for arm in ARMS for grade in range(1, 6)]
    rows = [Row((term, *_counts(rng, 20))) for term in TERMS]
    return _output("table", "14.3.1.10", "Adverse Events by Worst Grade", [Table(tuple(columns), tuple(rows))])


@cache
def laid_out_figure():
    """Drawn once for all tests, since drawing is slow."""
    return paginate(figure(), PageStyle(), STAMP)


def figure():
    def draw(figure):
        axes = figure.subplots()
        for number, arm in enumerate(ARMS[:3], 1):
            days = range(0, 200, 8)
            axes.step(days, [0.997 ** (day * number) for day in days], where="post", label=arm.replace("\n", " "))
        axes.set(xlabel="Days since first dose (≥1)", ylabel="Probability of no event", ylim=(0, 1.02))
        axes.legend()

    return _output("figure", "14.2.1", "Time to First Event", [Picture(draw)], "Kaplan-Meier estimates.")


def empty():
    table = Table((stub("Preferred Term"), *map(Column, ARMS)), ())
    return _output("table", "14.3.2.1", "Serious Adverse Events", [table], orientation="portrait")


def everything():
    return [make() for make in (demographics, figure, adverse_events, wide, empty, laboratory, shift, listing)]


def ragged(seed, count):
    """A table of awkward text in a random shape, whose rows wrap in every way. Each row's first cell names it."""
    rng = random.Random(seed)
    words = [
        *" ".join(TERMS + CLASSES).split(),
        "mg/kg/day",
        "(",
        ")",
        "WWWW",
        "≥5",
        "±",
        "µg",
        "Тошнота",
        "10^9/L",
        "%",
    ]
    words += ["N-acetyl-" * 6, "W" * 45, "a/b/" * 15, '"no"', "1,000", "-5", "  ", "\n"]

    def text(most):
        return " ".join(rng.choices(words, k=rng.randint(0, most))).upper() if rng.random() < 0.2 else phrase(most)

    def phrase(most):
        return " ".join(rng.choices(words, k=rng.randint(0, most)))

    span = phrase(4)
    texts = [
        Column(phrase(4), spans=(span,), align=rng.choice(["left", "center", "right"]))
        for _ in range(rng.randint(1, 3))
    ]
    columns = (stub("Row"), *texts, *map(Column, ARMS[:2]))
    rows = [
        Row(
            (f"r{n}r {text(5)}", *(text(12) for _ in texts), *_counts(rng, 2)),
            rng.choice([0, 1, 1]),
            rng.random() < 0.1,
        )
        for n in range(count)
    ]
    table = Table(columns, tuple(rows), phrase(10))
    return _output("table", f"14.9.{seed}", f"Title {phrase(20)}", [table], *(phrase(40) for _ in range(seed % 3)))
