import pytest

from tests.inline import table
from tests.programs.support import ADSL, CROSSOVER, Made, subjects
from tests.programs.test_findings import ADLB
from tlf.programs.sheet import Plot


def values(*numbers):
    """A visit at which each subject of arm A has one of these."""
    lines = [f"A{n}, X, X, Week 1, 1, , Y, {value}, {n}" for n, value in enumerate(numbers, 1)]
    adxx = "\n".join(["USUBJID, PARAMCD, PARAM, AVISIT, AVISITN, ABLFL, ANL01FL, AVAL, BASE", *lines])
    return {"adsl": subjects(A=len(numbers)), "adxx": adxx}


def test_change_starts_from_zero_at_a_dashed_line():
    axes = Made('shell = "change_over_time"\nfrom = "adlb"', adlb=ADLB).drawn().axes[0]
    guide, means = axes.lines[:2]
    assert (list(guide.get_ydata()), guide.is_dashed()) == ([0, 0], True)
    assert list(means.get_ydata()) == pytest.approx([0, 0.15, 1.5])


def test_error_bars():
    # The SD of 1, 2 and 6 is sqrt(7), so the standard error is 1.5275.
    axes = Made('shell = "mean_over_time"\nfrom = "adxx"\nbars = "se"', **values(1, 2, 6)).drawn().axes[0]
    assert axes.collections[0].get_segments()[0][:, 1] == pytest.approx([3 - 1.5275, 3 + 1.5275], abs=1e-4)


@pytest.mark.parametrize(("whiskers", "top"), [("range", 30), ("tukey", 11)])
def test_box(whiskers, top):
    # By SAS's definition the quartiles are 2.5 and 8.5, so the upper fence is 17.5.
    made = Made(f'shell = "box"\nfrom = "adxx"\nwhiskers = "{whiskers}"', **values(1, 2, 3, 4, 5, 6, 11, 30))
    axes = made.drawn().axes[0]
    assert (axes.patches[0].get_y(), axes.patches[0].get_height()) == (2.5, 6)
    assert [list(line[:, 1]) for line in axes.collections[0].get_segments()] == [[1, 2.5], [8.5, top]]


def test_a_logarithmic_axis_loses_nothing_silently():
    assert "zero or less" in Made('shell = "box"\nfrom = "adxx"\nlog = true', **values(0, 1)).errors
    made = Made('shell = "scatter"\nfrom = "adxx"\ny = { value = "AVAL", log = true }', **values(0, 1))
    assert "off the logarithmic scale (n=1)" in made.footnotes


def test_regression_line():
    # Through (1, 5), (2, 4), (3, 0): the slope is -5 / 2, and the intercept 3 + 2.5 * 2.
    made = Made('shell = "scatter"\nfrom = "adxx"', **values(5, 4, 0))
    assert made.lines()[1] == "Regression | y = 8.00 - 2.50 x"
    assert made.drawn().axes[0].lines[-1].get_xydata().tolist() == [[1, 5.5], [3, 0.5]]


def test_liver_quadrants_take_each_subjects_maxima():
    """Pitfall: Binary floating point puts a value on the wrong side of a threshold: 3.3 / 1.1 is 3."""
    adlb = """
        USUBJID, PARAMCD, POSTFL, AVAL, ANRHI
        1, ALT, Y, 20, 40
        1, AST, Y, 3.3, 1.1
        1, BILI, Y, 42, 21
        2, ALT, Y, 400, 40
        2, BILI, , 99, 21
        2, BILI, Y, 10, 21
        3, ALT, Y, 400, 40
    """
    assert Made('shell = "fda_liver_injury"', adlb=adlb).lines()[:5] == [
        "Subjects | 2 | 0",
        "Cholestasis | 0 | 0",
        "Potential Hy's law | 1 (50.0%) | 0",
        "Lower left | 0 | 0",
        "Temple's corollary | 1 (50.0%) | 0",
    ]


def test_a_crossover_has_a_point_for_each_treatment():
    adxx = "USUBJID, TRTA, BASE, AVAL\n1, A, 1, 2\n1, B, 3, 4"
    made = Made('shell = "scatter"\nfrom = "adxx"\nrecords = "True"', CROSSOVER, adxx=adxx)
    assert made.lines()[-2:] == ["  1 | 1.0, 2.0", "  1 |  | 3.0, 4.0"]


def test_waterfall_falls_whatever_the_row_order():
    adtr = table("USUBJID, PCHG\n1, -10\n1, -40\n2, 15\n3, -40\n4,")
    for frame in (adtr, adtr.iloc[::-1]):
        made = Made('shell = "waterfall"', adtr=frame)
        assert made.lines() == ["Subjects | 3 | 0", "  2 | 15.0", "  1 | -40.0", "  3 | -40.0"]
    assert [bar.vertices[1, 1] for bar in made.drawn().axes[0].collections[0].get_paths()] == [15, -40, -40]


def test_swimmer_marks_lie_on_their_subjects_lane():
    keys = 'x = "AGE"\nlanes = 2\nmarks = [{ label = "Event", from = "adxx", value = "ADY" }]'
    made = Made(f'program = "swimmer"\ntitle = "T"\ntotal = false\n{keys}', adxx="USUBJID, ADY\n3, 9\n3, 5\n1, 2")
    assert [made.lines(n) for n in range(3)] == [
        ["4 | 70.0", "3 | 61.0 | 5.0, 9.0"],
        ["2 | 50.0", "1 | 40.0 | 2.0"],
        ["5 | 30.0"],
    ]
    assert made.drawn().axes[0].lines[0].get_xydata().tolist() == [[5, 1], [9, 1]]


def test_flow_with_clusters():
    adsl = table(ADSL).assign(SITEID=table("SITEID\n1\n1\n1\n2\n3\n3\n3")["SITEID"])
    steps = """steps = [
        { label = "Screened", where = "True" },
        { label = "Failed", where = "RANDFL != 'Y'", aside = true },
        { label = "Treated", where = "True", split = true, rows = [{ label = "Women", where = "SEX == 'F'" }] },
    ]"""
    made = Made(f'shell = "flow"\ncluster = "SITEID"\n{steps}', adsl)
    assert [text.get_text() for text in made.drawn().axes[0].texts if text.get_text()] == [
        *("Screened (n=7)", "Clusters: 3 (mean size 2.3; 1 to 3)", "Failed (n=1)"),
        *("A", "Treated (n=4)", "Clusters: 2 (mean size 2.0; 1 to 3)", "Women (n=2)"),
        *("B", "Treated (n=2)", "Clusters: 1 (mean size 2.0; 2 to 2)"),
    ]
    assert '"Treated" has 1 more, who are in no group.' in made.footnotes


@pytest.mark.parametrize("shell", ["box", "change_over_time", "scatter", "waterfall", "fda_liver_injury"])
def test_nothing_to_draw_gives_the_arms_and_no_picture(shell):
    adlb = table(ADLB).assign(PCHG=1.0, ANRHI=1.0)
    made = Made(f'shell = "{shell}"\nfrom = "adlb"\nwhere = "AGE > 99"', adlb=adlb)
    assert not isinstance(made.parts[0], Plot)
    assert (made.headers(), made.lines()) == (["A (N=4)", "B (N=2)"], [])


def test_a_waterfall_never_mixes_parameters():
    adtr = "USUBJID, PARAMCD, PCHG\n1, SDIAM, -10\n1, LDIAM, -80"
    assert "not of LDIAM, SDIAM" in Made('shell = "waterfall"', adtr=adtr).errors
