import pyreadstat
import pytest
from lxml import etree

from adam.io import write_dataset
from adam.metadata.define import define_xml
from adam.metadata.description import describe as described
from adam.metadata.structure import text_lengths
from adam.problems import collecting
from adam.rules import StudyRules
from tests.metadata.schema import faults
from tests.metadata.study import adam, describe, put

STUDY = StudyRules(id="A&B <1>")
DESCRIBED = (
    describe("adsl", "AGE", origin="Predecessor", method="DM.AGE"),
    describe("adsl", "TRT01P", origin="Derived", method="ARM, if AGE < 65.", codes=("Placebo", "Low", "Drug")),
    describe("adlb", "PARAMCD", origin="Assigned", method="The test's code."),
    describe("adlb", "AVAL", origin="Derived", method="LBSTRESN.", value_methods=(("GLUC", "LBSTRESN / 18."),)),
    describe("adlb", keys=("USUBJID", "PARAMCD", "AVISITN")),
)


class Define:
    def __init__(self, *changes):
        self.content = define_xml(described(adam(*DESCRIBED, *changes)), STUDY)
        self.root = etree.fromstring(self.content)

    def __getitem__(self, oid):
        return self.root.find(f".//*[@OID='{oid}']")

    def method(self, item):
        return text(self[self.root.find(f".//{{*}}ItemRef[@ItemOID='{item}']").get("MethodOID")])

    def codes(self, item):
        codes = self[self[item].find("{*}CodeListRef").get("CodeListOID")]
        return [(code.get("CodedValue"), text(code)) for code in codes]


def text(element):
    return element.findtext(".//{*}TranslatedText")


@pytest.fixture(scope="module")
def define():
    return Define()


def test_it_is_valid_and_its_references_are_whole(define):
    assert faults(define.content) == []
    assert faults(
        define.content.replace(b'<CodeList OID="CL.', b'<CodeList OID="X.', 1).replace(b'"Analysis"', b'"A" B="C"')
    )[0].startswith("Element")


def test_an_empty_dataset_is_valid_and_marked():
    empty = Define(lambda study: study.update(adlb=study["adlb"].head(0)))
    assert faults(empty.content) == []
    assert empty["IG.ADLB"].get("{http://www.cdisc.org/ns/def/v2.1}HasNoData") == "Yes"


def test_classes_and_keys(define):
    groups = {
        g.get("Name"): [c.get("Name") for c in g.find("{*}Class").iter()] for g in define.root.iter("{*}ItemGroupDef")
    }
    assert groups == {
        "ADSL": ["SUBJECT LEVEL ANALYSIS DATASET"],
        "ADAE": ["OCCURRENCE DATA STRUCTURE", "ADVERSE EVENT"],
        "ADLB": ["BASIC DATA STRUCTURE"],
        "ADTTE": ["BASIC DATA STRUCTURE", "TIME-TO-EVENT"],
    }
    keys = {item.get("KeySequence"): item.get("ItemOID") for item in define["IG.ADLB"] if item.get("KeySequence")}
    assert keys == {"1": "IT.ADLB.USUBJID", "2": "IT.ADLB.PARAMCD", "3": "IT.ADLB.AVISITN"}


def test_origins_and_methods(define):
    origin = define["IT.ADSL.AGE"].find("{*}Origin")
    assert (origin.get("Type"), text(origin)) == ("Predecessor", "DM.AGE")
    assert define.method("IT.ADSL.TRT01P") == "ARM, if AGE < 65."


def test_a_method_explains_the_working_variables_that_it_names():
    working = describe("adsl", working=(("_N", "Count of _ARM."), ("_ARM", "ARM."), ("_UNUSED", "1.")))
    define = Define(working, describe("adsl", "TRT01P", method="ARM if _N > 3."))
    assert define.method("IT.ADSL.TRT01P") == "ARM if _N > 3.\n_N: Count of _ARM.\n_ARM: ARM."


@pytest.mark.parametrize(
    ("item", "codes"),
    [
        ("IT.ADSL.TRT01P", [("Placebo", None), ("Low", None), ("Drug", None)]),
        ("IT.ADSL.TRT01PN", [("0", "Placebo"), ("50", "Drug")]),
        ("IT.ADSL.SAFFL", [("N", "No"), ("Y", "Yes")]),
        ("IT.ADAE.TRTEMFL", [("Y", "Yes")]),
        ("IT.ADAE.ASTDTF", [("D", "Day imputed"), ("M", "Month imputed"), ("Y", "Year imputed")]),
        ("IT.ADLB.PARAMCD", [("NA", "Sodium"), ("GLUC", "Glucose")]),
    ],
)
def test_code_lists(define, item, codes):
    assert define.codes(item) == codes


def test_a_code_list_covers_a_value_that_its_rule_did_not_foresee():
    assert Define(put("adae", TRTEMFL=["Y", "?"])).codes("IT.ADAE.TRTEMFL") == [("?", None), ("Y", None)]


def test_each_parameter_has_its_own_type_and_method(define):
    found = {}
    for reference in define["VL.ADLB.AVAL"]:
        oid, clause = reference.get("ItemOID"), define[reference[0].get("WhereClauseOID")]
        found[clause.findtext(".//{*}CheckValue")] = (
            *map(define[oid].get, ("DataType", "SignificantDigits")),
            define.method(oid),
        )
    assert found == {"NA": ("integer", None, "LBSTRESN."), "GLUC": ("float", "2", "LBSTRESN / 18.")}


def test_text_is_as_wide_as_its_longest_value_in_the_study():
    lengths = text_lengths(adam(put("adsl", NOTE="µg  ", EMPTY="")))
    assert [lengths[name] for name in ("PARAM", "NOTE", "EMPTY")] == [len("Survival"), 3, 1]


def test_lengths_are_those_that_readstat_finds_in_the_transport_file(tmp_path):
    changes = describe("adlb", "PARAM", length=8), put("adlb", NOTE="µg")
    with collecting():
        write_dataset(adam(*changes)["adlb"], tmp_path / "adlb.xpt")
    widths, define = pyreadstat.read_xport(tmp_path / "adlb.xpt")[1].variable_storage_width, Define(*changes)
    assert {name: int(define[f"IT.ADLB.{name}"].get("Length")) for name in widths} == widths


def test_any_character_survives_or_is_reported():
    with collecting() as problems:
        define = Define(describe("adsl", "TRT01P", method="≥ 𝛼 <b>&\r\n\tbell\a", codes=("a\tb",)))
    assert faults(define.content) == []
    assert define.method("IT.ADSL.TRT01P") == "≥ 𝛼 <b>&\r\n\tbell<U+0007>"
    assert define.codes("IT.ADSL.TRT01P")[0][0] == "a\tb"
    assert [(p.severity, len(p.records)) for p in problems] == [("warning", 1)]


def test_the_bytes_follow_neither_the_clock_nor_the_order_of_rows(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    backwards = Define(lambda study: study.update({name: frame[::-1] for name, frame in study.items()}))
    assert backwards.content == Define().content
    assert backwards.root.get("CreationDateTime") == "1970-01-02T00:00:00"
