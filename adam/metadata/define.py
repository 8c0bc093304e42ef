"""define.xml: Define-XML 2.1 for ADaMIG 1.3, from what each step recorded about its variables."""

from importlib.metadata import version
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from adam.datasets import OCCURRENCES
from adam.files import now
from adam.metadata.codelists import CodeList
from adam.metadata.description import Described, Item, code_list_names
from adam.metadata.structure import SUBJECTS
from adam.problems import report
from adam.workbooks import legible

if TYPE_CHECKING:
    from adam.rules import StudyRules

_NAMESPACES = {
    "xmlns": "http://www.cdisc.org/ns/odm/v1.3",
    "xmlns:def": "http://www.cdisc.org/ns/def/v2.1",
    "xmlns:xlink": "http://www.w3.org/1999/xlink",
}
_GUIDES = {"ADaMIG": "1.3", "ADaM-OCCDSIG": "1.1"}
#: The order that the schema sets for the children of MetaDataVersion.
_ORDER = (
    "def:Standards",
    "def:ValueListDef",
    "def:WhereClauseDef",
    "ItemGroupDef",
    "ItemDef",
    "CodeList",
    "MethodDef",
    "def:CommentDef",
)


def define_xml(described: list[Described], study: "StudyRules") -> bytes:
    """The file that describes these datasets, as they are written beside it in XPT."""
    root = Element("ODM", _NAMESPACES)
    _set(root, ODMVersion="1.3.2", FileType="Snapshot", FileOID=f"DEF.{study.id}.ADaM", def_Context="Submission")
    _set(root, CreationDateTime=now().isoformat(), Originator=study.sponsor)
    _set(root, SourceSystem="adam-tlf", SourceSystemVersion=version("adam-tlf"))
    top = _add(root, "Study", OID=f"STUDY.{study.id}")
    names = _add(top, "GlobalVariables")
    for tag, text in (
        ("StudyName", study.id),
        ("StudyDescription", study.title or study.id),
        ("ProtocolName", study.id),
    ):
        _add(names, tag).text = text
    body = _add(top, "MetaDataVersion", OID=f"MDV.{study.id}.ADaM", Name=f"{study.id} ADaM", def_DefineVersion="2.1.0")
    writer = _Writer(body, code_list_names(described))
    writer.standards(described)
    for dataset in described:
        writer.dataset(dataset)
    body[:] = sorted(body, key=lambda child: _ORDER.index(child.tag))
    indent(root)
    text = tostring(root, "unicode")
    if legible(text) != text:
        _spell_out_controls(root)
        text = tostring(root, "unicode")
    # A carriage return survives parsing only as a reference.
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.replace("\r", "&#13;").encode()


class _Writer:
    """Adds definitions to MetaDataVersion. Whatever several variables refer to is defined once."""

    def __init__(self, body: Element, code_lists: dict[CodeList, str]) -> None:
        self.body, self.code_lists = body, code_lists
        self.defined: dict[object, str] = {}

    def standards(self, study: list[Described]) -> None:
        standards = _add(self.body, "def:Standards")
        for name in dict.fromkeys(["ADaMIG", *map(_guide, study)]):
            _add(
                standards,
                "def:Standard",
                OID=f"STD.{name}",
                Name=name,
                Type="IG",
                Version=_GUIDES[name],
                Status="Final",
            )

    def dataset(self, d: Described) -> None:
        group = _add(self.body, "ItemGroupDef", OID=f"IG.{d.name}", Name=d.name, SASDatasetName=d.name)
        _set(group, Repeating="No" if d.dataset_class == SUBJECTS else "Yes", IsReferenceData="No", Purpose="Analysis")
        _set(group, def_Structure=d.structure, def_StandardOID=f"STD.{_guide(d)}", def_ArchiveLocationID=f"LF.{d.name}")
        _describe(group, d.label)
        _set(group, def_HasNoData=None if d.records else "Yes")
        if remark := f"{d.selection} {'' if d.records else 'No record met the rules.'}".strip():
            _set(group, def_CommentOID=self.comment(d.name, remark))
        for item in d.items:
            reference, definition = self.item(group, f"{d.name}.{item.name}", item)
            _set(reference, KeySequence=d.keys.index(item.name) + 1 if item.name in d.keys else None)
            if item.values:
                _add(definition, "def:ValueListRef", ValueListOID=self.value_list(d, item))
        kind = _add(group, "def:Class", Name=d.dataset_class)
        if d.subclass:
            _add(kind, "def:SubClass", Name=d.subclass)
        file = f"{d.name.lower()}.xpt"
        _add(_add(group, "def:leaf", ID=f"LF.{d.name}", xlink_href=file), "def:title").text = file

    def item(self, parent: Element, path: str, item: Item) -> tuple[Element, Element]:
        """The ItemRef, which is added to the parent, and its ItemDef."""
        order = len(parent.findall("ItemRef")) + 1
        reference = _add(
            parent, "ItemRef", ItemOID=f"IT.{path}", OrderNumber=order, Mandatory="Yes" if item.mandatory else "No"
        )
        definition = _add(
            self.body, "ItemDef", OID=f"IT.{path}", Name=item.name, SASFieldName=item.name, DataType=item.data_type
        )
        # Define-XML gives no length to a date in ISO 8601.
        _set(definition, Length=item.length if item.data_type in ("text", "integer", "float") else None)
        _set(definition, SignificantDigits=item.decimals, def_DisplayFormat=item.format)
        _describe(definition, item.label)
        if item.codes:
            _add(definition, "CodeListRef", CodeListOID=self.code_list(path, item.codes))
        if item.values and any(own.origin != item.origin for _, own in item.values):
            return reference, definition  # origins that differ by parameter are stated there alone
        if item.origin == "Predecessor":
            _describe(_add(definition, "def:Origin", Type=item.origin), item.method)
        elif item.origin:
            _add(definition, "def:Origin", Type=item.origin, Source="Sponsor")
        if item.method and item.origin == "Derived":
            _set(reference, MethodOID=self.method(path, item))
        elif item.method and item.origin != "Predecessor":
            _set(definition, def_CommentOID=self.comment(path, item.method))
        return reference, definition

    def value_list(self, d: Described, item: Item) -> str:
        values, parameters = _add(self.body, "def:ValueListDef", OID=f"VL.{d.name}.{item.name}"), dict(d.parameters)
        for code, own in item.values:
            reference, _ = self.item(
                values, f"{d.name}.{item.name}.{code}", own._replace(label=parameters[code] or own.label)
            )
            _add(reference, "def:WhereClauseRef", WhereClauseOID=self.where(d.name, code))
        return values.attrib["OID"]

    def where(self, dataset: str, code: str) -> str:
        oid = f"WC.{dataset}.PARAMCD.{code}"
        if (clause := self._new(oid, "def:WhereClauseDef", oid)) is not None:
            test = _add(clause, "RangeCheck", Comparator="EQ", SoftHard="Soft", def_ItemOID=f"IT.{dataset}.PARAMCD")
            _add(test, "CheckValue").text = code
        return oid

    def code_list(self, path: str, codes: CodeList) -> str:
        if (element := self._new(codes, "CodeList", f"CL.{path}")) is not None:
            _set(element, Name=self.code_lists[codes], DataType=codes.data_type, def_IsNonStandard="Yes")
            decoded = any(meaning for _, meaning in codes.items)
            for order, (code, meaning) in enumerate(codes.items, 1):
                entry = _add(
                    element, "CodeListItem" if decoded else "EnumeratedItem", CodedValue=code, OrderNumber=order
                )
                if decoded:
                    _describe(entry, meaning, "Decode")
        return self.defined[codes]

    def method(self, path: str, item: Item) -> str:
        key = (item.name, item.method)
        if (element := self._new(key, "MethodDef", f"MT.{path}")) is not None:
            _set(element, Name=f"Derivation of {path}", Type="Computation")
            _describe(element, item.method)
        return self.defined[key]

    def comment(self, path: str, text: str) -> str:
        _describe(_add(self.body, "def:CommentDef", OID=f"COM.{path}"), text)
        return f"COM.{path}"

    def _new(self, key: object, tag: str, oid: str) -> Element | None:
        if key in self.defined:
            return None
        self.defined[key] = oid
        return _add(self.body, tag, OID=oid)


def _guide(dataset: Described) -> str:
    return "ADaM-OCCDSIG" if dataset.dataset_class == OCCURRENCES else "ADaMIG"


def _add(parent: Element, tag: str, **attributes: str | int | None) -> Element:
    _set(element := SubElement(parent, tag), **attributes)
    return element


def _set(element: Element, **attributes: str | int | None) -> None:
    """Sets those that have a value. An underscore in a name stands for the colon after its namespace."""
    element.attrib.update({k.replace("_", ":"): str(v) for k, v in attributes.items() if v not in (None, "")})


def _describe(parent: Element, text: str, tag: str = "Description") -> None:
    _add(_add(parent, tag), "TranslatedText", xml_lang="en").text = text


def _spell_out_controls(root: Element) -> None:
    changed = set()
    for element in root.iter():
        changed |= {legible(text) for text in (element.text or "", *element.attrib.values()) if legible(text) != text}
        element.text = element.text and legible(element.text)
        element.attrib.update({name: legible(value) for name, value in element.attrib.items()})
    message = "define.xml: XML cannot hold the control characters in these texts, so their codes are written instead."
    report("warning", message, sorted(changed))
