from tests.inline import table
from tests.programs.support import Made

LISTING = 'program = "listing"\ntitle = "T"\nfrom = "adxx"\n'


def test_each_arm_and_then_those_in_none():
    made = Made(LISTING + 'population = "all"\ncolumns = ["USUBJID"]', adxx="USUBJID\n7\n5\n2\n1")
    assert [(made.table(n).heading, made.lines(n)) for n in range(3)] == [
        ("Treatment: A", ["1", "2"]),
        ("Treatment: B", ["5"]),
        ("Not assigned to a treatment", ["7"]),
    ]


def test_fields_and_their_brackets():
    adxx = "USUBJID, XXDTC, ADY, XXDECOD, XXTERM\n1, 2020-02, 3, Rash, spots\n2, , 53, , itch\n3, 2020-02-29, , Rash,"
    columns = 'columns = ["{XXDTC} ({ADY})", "{XXDECOD} [{XXTERM}]", "{XXDECOD|XXTERM}"]'
    assert [row.cells for row in Made(LISTING + columns, adxx=adxx).table().rows] == [
        ("UNFEB2020 (3)", "Rash [spots]", "Rash"),
        ("", "[itch]", "itch"),
        ("29FEB2020", "Rash", "Rash"),
    ]


def test_numbers_have_their_parameters_places():
    adxx = "USUBJID, PARAMCD, AVAL\n1, K, 4\n2, K, 4.25\n3, NA, 140"
    assert Made(LISTING + 'columns = ["AVAL"]', adxx=adxx).lines() == ["4.00", "4.25", "140"]


def test_ties_do_not_follow_the_input():
    adxx = table("USUBJID, XXTERM\n1, b\n1, a\n1, c")
    for frame in (adxx, adxx.iloc[::-1]):
        assert Made(LISTING + 'columns = ["XXTERM"]', adxx=frame).lines() == ["a", "b", "c"]


def test_only_an_optional_column_may_be_absent():
    optional = '{ value = "{APERIOD} ({TRT01A})", optional = true }'
    assert Made(f'{LISTING}columns = ["USUBJID", {optional}]', adxx="USUBJID\n1").lines() == ["1"]
    assert "APERIOD" in Made(LISTING + 'columns = ["APERIOD"]', adxx="USUBJID\n1").errors


def test_nothing_selected():
    made = Made(LISTING + 'where = "AGE > 99"\ncolumns = ["USUBJID", "AGE"]', adxx="USUBJID\n1")
    assert (len(made.parts), len(made.table().columns), made.lines()) == (1, 2, [])


def test_braces_that_hold_no_variable_are_refused():
    assert "braces hold a variable" in Made(LISTING + 'columns = ["{AGE + 1} years"]', adxx="USUBJID\n1").errors


def test_an_optional_column_may_be_an_expression():
    assert Made(LISTING + 'columns = [{ value = "AGE + 1", optional = true }]', adxx="USUBJID\n1").lines() == ["41"]


def test_a_result_is_listed_in_the_unit_of_its_range():
    adlb = """
        USUBJID, PARAM, ADT, ADY, DTYPE, LBSTRESC, AVAL, ANRLO, ANRHI, ANRIND, BASE
        1, Hemoglobin (g/L), 2020-01-01, 1, , 17.5, 175, 120, 160, HIGH, 150
    """
    assert "| 175 | 120 - 160 | HIGH" in Made('shell = "lab_abnormal_listing"', adlb=adlb).lines()[0]
