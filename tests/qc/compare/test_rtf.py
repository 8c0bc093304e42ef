"""The RTF parser, against what the RTF 1.9.1 specification says, and on damaged input."""

import contextlib

import pytest
from hypothesis import given, settings, strategies as st

from adam.problems import InputError
from tlf.qc.compare.blocks import Row, Text
from tlf.qc.compare.documents import compare_documents
from tlf.qc.compare.model import Tolerance
from tlf.qc.compare.pages import unpaginate
from tlf.qc.compare.rtf import read_rtf
from tlf.render.rtf import escape

seeded = settings(derandomize=True, database=None, max_examples=120, deadline=None)
SAMPLE = (
    rb"{\rtf1\ansi\ansicpg1252{\fonttbl{\f0\fcharset0 Times;}}{\header Page {\field{\*\fldinst PAGE}{\fldrslt 1}}\par}"
    rb"\pard Title \'b5g \u8805?\par\trowd\trhdr\cellx10\cellx20\pard\intbl Term\cell N\cell\row"
    rb"\trowd\cellx10\cellx20\pard\intbl\li90 Rash\cell 1\cell\row\pard{\pict\pngblip 89504e47}Note\par\page}"
)
PIECES = [
    *rb"{ } \ \' \'e9 \u-10179 \u9999999999999 \uc0 \uc-1 \bin3 \bin-1 \bin9999999999 \* \pict \fonttbl \header \fldinst".split(),
    *rb"\fldrslt \cell \row \trowd \trhdr \clmrg \cellx-5 \cellx10 \intbl \par \page \sect \ansicpg1 \ansicpg932 \f7 \v \li-9".split(),
    *[b" ", b"x", b" 1", b"\n", b"\xff", b"\0", b"(Part 2 of 2)", b"(continued) "],
]


def read_or_refused(content):
    """Anything but a clear refusal or a reading that equals itself fails the test."""
    with contextlib.suppress(InputError):
        sides = [unpaginate(read_rtf(content, "t.rtf")) for _ in range(2)]
        assert compare_documents("t", *sides, Tolerance()).differences.empty


@pytest.mark.parametrize(
    ("source", "text"),
    [
        (r"\'b5g \'80", "µg €"),
        (r"\ansicpg936 \'c4\'ea\'c1\'e4", "年龄"),
        (r"\ansicpg932 \'95\\", "表"),
        (r"{\fonttbl{\f1\fcharset204 A;}}{\f1 \'e4}\'e4", "дä"),
        (r"\u8805?1 \uc2\u8804\'3f\'3f2 {\uc0\u177 3}", "≥1 ≤2 ±3"),
        (r"\u-10179?\u-8704?", "😀"),
        (r"a{\v hidden}{\*\unknown x}{\info y}\bin0 b{\*\data\bin2 }}}c", "abc"),
        (r"m{\super 2}\line\{x\}\~\endash", "m2\n{x}\u00a0–"),
        (r"{\field{\*\fldinst HYPERLINK x}{\fldrslt here}}{\field{\*\fldinst PAGE}{\fldrslt 3}}", "here"),
    ],
)
def test_text(source, text):
    assert read_rtf(rb"{\rtf1 " + source.encode() + b"}", "t.rtf") == [Text("body", text)]


def test_merged_cells_are_one():
    source = rb"{\rtf1\trowd\cellx1\clmgf\cellx2\clmrg\cellx3\intbl a\par b\cell c\cell\cell\row}"
    assert read_rtf(source, "t.rtf") == [Row("body", ("a\nb", "c"), (1, 3))]


@seeded
@given(st.lists(st.text(st.characters(exclude_categories=["Cs"])), min_size=1, max_size=4))
def test_any_cells_survive_a_round_trip(cells):
    source = r"{\rtf1\trowd" + "".join(rf"\intbl {escape(cell)}\cell" for cell in cells) + r"\row}"
    assert read_rtf(source.encode("ascii"), "t.rtf")[0].cells == tuple(cells)


def test_a_file_cut_short_anywhere_is_refused():
    for end in range(len(SAMPLE)):
        with pytest.raises(InputError, match=r"t\.rtf is (damaged|not an RTF file)"):
            read_rtf(SAMPLE[:end], "t.rtf")


@seeded
@given(
    st.lists(
        st.tuples(st.integers(0, len(SAMPLE)), st.integers(0, 9), st.sampled_from(PIECES) | st.binary(max_size=3)),
        max_size=4,
    )
)
def test_a_damaged_file_is_read_or_refused(edits):
    content = SAMPLE
    for place, length, new in edits:
        content = content[:place] + new + content[place + length :]
    read_or_refused(content)


@seeded
@given(st.lists(st.sampled_from([*PIECES[3:], *[rb"\cell ", rb"\row ", rb"a\cell "] * 8]), max_size=40))
def test_control_words_in_any_order_are_read_or_refused(pieces):
    read_or_refused(rb"{\rtf1 " + b"".join(pieces) + b"}")


@pytest.mark.parametrize(
    ("tail", "message"), [(b"{" * 10**6, "nested"), (b"a}b}", "more after"), (rb"\'zz}", "hexadecimal")]
)
def test_the_fault_is_named(tail, message):
    with pytest.raises(InputError, match=message):
        read_rtf(rb"{\rtf1 " + tail, "t.rtf")
