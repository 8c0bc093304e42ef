from tests.programs.support import Made

ADXX = """
    USUBJID, PARAMCD, AVALC, AVAL
    1, PLACE, Ward, 2
    2, PLACE, Home, 1
    3, PLACE, Acute, 3
    4, PLACE, Abroad,
    1, AFTER, Ward, 1
    2, AFTER, Home, 2
    3, AFTER, Acute, 0
"""


def labels(parameter):
    rows = f'rows = [{{ label = "L", from = "adxx", value = "AVALC", where = "PARAMCD == \'{parameter}\'" }}]'
    lines = Made(f'program = "summary"\ntitle = "T"\n{rows}', adxx=ADXX).lines()
    return [line.split(" | ")[0].strip() for line in lines[1:]]


def test_a_coded_result_is_in_the_order_of_its_own_parameters_codes():
    assert labels("PLACE") == ["Home", "Ward", "Acute", "Abroad"]
    assert labels("AFTER") == ["Acute", "Ward", "Home"]
