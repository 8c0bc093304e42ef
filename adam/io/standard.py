"""What a variable's name says about its values, by the SDTM and ADaM implementation guides."""

import re
from functools import cache
from typing import Literal, NamedTuple

#: Domain codes. X, Y and Z begin a sponsor's own.
DOMAIN = (
    "(?:AE|AG|BE|BS|CE|CM|CO|CP|CV|DA|DD|DM|DS|DV|EC|EG|EX|FA|FT|GF|HO|IE|IS|LB|MB|MH|MI|MK|ML|MO|MS|NV|OE|PC|PE|PP|PR"
    "|QS|RE|RP|RS|SC|SE|SM|SR|SS|SU|SV|TA|TD|TE|TI|TM|TR|TS|TU|TV|UR|VS|[XYZ][A-Z])"
)

Role = Literal["text", "result", "flag", "term", "number", "iso date", "date", "datetime", "time", ""]


class Expected(NamedTuple):
    role: Role
    #: Whether a value that does not fit the role is an error. If not, such a value shows that the name misled.
    strict: bool = False


#: The first match counts. "--" stands for a domain code and "#" for the digits of a period or grouping.
_ROLES = (
    (Expected("iso date"), r"\w*DTC"),
    (Expected("date", True), "ADT ASTDT AENDT STARTDT TRTSDT TRTEDT TR#SDT TR#EDT AP#SDT AP#EDT"),
    (Expected("datetime", True), "ADTM ASTDTM AENDTM TRTSDTM TRTEDTM TR#SDTM TR#EDTM AP#SDTM AP#EDTM"),
    (Expected("date"), "[A-Z0-9]{2,6}DT"),
    (Expected("datetime"), "[A-Z0-9]{2,5}DTM"),
    (Expected("time"), "ATM ASTTM AENTM TRTSTM TRTETM TR#STM TR#ETM AP#STM AP#ETM"),
    (
        Expected("number", True),
        "--SEQ --STRESN --STNRLO --STNRHI --DY --STDY --ENDY --TPTNUM EXDOSE ECDOSE AGE VISITNUM VISITDY "
        "AVAL BASE CHG PCHG CNSR ADY ASTDY AENDY",
    ),
    (
        Expected("number"),
        "--DOSE --DOSTOT --LLTCD --PTCD --HLTCD --HLGTCD --BDSYCD --SOCCD --LLOQ --ULOQ --REPNUM --NOMDY TAETORD "
        "ASEQ SRCSEQ AVISITN ATPTN PARAMN APERIOD ADURN R2BASE R2ANRLO R2ANRHI BCHG PBCHG AWTARGET AWTDIFF AWLO AWHI "
        r"TRT[PA]N TRT#[PA]N TRTSEQ[PA]N TRTDUR[DMY]? SEXN RACEN ASEVN ARELN [AB]TOXGRN \w+GR#N \w+CAT?#N SHIFT#N "
        "(SAF|ITT|FAS|ANL#|CRIT#|ABL)FN",
    ),
    (Expected("flag"), "[A-Z0-9]{1,6}FL TRTEM"),
    (
        Expected("flag", True),
        "--SER --SCAN --SCONG --SDISAB --SDTH --SHOSP --SLIFE --SOD --SMIE --CONTRT --PRESP --OCCUR --FAST",
    ),
    (
        Expected("term"),
        "DOMAIN RDOMAIN IDVAR QNAM SEX RACE ETHNIC AGEU DSCAT DSDECOD --SEV --REL --OUT --ACN --NRIND --STAT "
        "--STRF --ENRF --STRTPT --ENRTPT",
    ),
    (Expected("result"), "--ORRES --STRESC --ORNRLO --ORNRHI --DOSTXT AVALC BASEC"),
    (
        Expected("text"),
        r"(STUDY|U?SUBJ|SITE|INV|POOL|SPDEV|REL|\w+_)?ID --(SP|GRP|REF|LNK|EVAL)ID "
        r"(ACT)?ARM(CD|NRS|UD)? COUNTRY INVNAM VISIT EPOCH ETCD ELEMENT IDVARVAL QVAL QLABEL QORIG QEVAL RELTYPE "
        r"--VAL\d* --(TESTCD|TEST|TERM|TRT|MODIFY|DECOD|LLT|HLT|HLGT|BODSYS|SOC|S?CAT|TOX|TOXGR|ORRESU|STRESU|STNRC) "
        "--(DOSU|DOSFRM|DOSFRQ|DOSRGM|ROUTE|LOT|LOC|LAT|DIR|POS|SPEC|METHOD|NAM|LOINC|INDC|CLAS|CLASCD|ADJ|REASND) "
        "--(TPT|TPTREF|ELTM|STTPT|ENTPT|EVLINT|EVAL|ACNOTH|RELNST|PATT|LNKGRP|PARM|PARMCD|OBJ|UPDES|RESCAT) "
        r"PARAM(CD)? PARCAT# AVISIT ATPT APERIODC APHASE BASETYPE DTYPE TRT[PA] TRT#[PA] TRTSEQ[PA] \w+GR# \w+CAT# "
        r"[AB]TOXGR[LH]? [AB]NRIND ASEV AREL SHIFT# CRIT# \w+(DTF|TMF) EVNTDESC CNSDTDSC SRCDOM SRCVAR ADURU",
    ),
)

#: Other ways to write a controlled term, in capitals.
YES_NO = {"YES": "Y", "NO": "N", "TRUE": "Y", "FALSE": "N", "UNKNOWN": "U", "NOT APPLICABLE": "NA"}
SEXES = {"MALE": "M", "FEMALE": "F", "UNKNOWN": "U"}


@cache
def expected(name: str) -> Expected:
    forms = [name, f"--{name[2:]}"] if is_domain(name[:2]) else [name]
    for found, names in _ROLES:
        plain, pattern = _parted(names)
        if any(form in plain or pattern.fullmatch(form) for form in forms):
            return found
    return Expected("")


def is_domain(name: str) -> bool:
    return bool(re.fullmatch(DOMAIN, name.upper()))


@cache
def _parted(names: str) -> tuple[set[str], re.Pattern[str]]:
    """The plain names, and a pattern for the others. One pattern for all would be slow to compile."""
    listed = names.replace("#", r"\d+").split()
    plain = {name for name in listed if name.removeprefix("--").isalnum()}
    return plain, re.compile("|".join(name for name in listed if name not in plain) or "(?!)")
