"""CDISC's short code lists. A term that is on the list that a variable follows is spelt right, even if no one has it."""

#: The actions taken with the study treatment.
ACTIONS = {
    "DOSE INCREASED",
    "DOSE NOT CHANGED",
    "DOSE RATE REDUCED",
    "DOSE REDUCED",
    "DRUG INTERRUPTED",
    "DRUG WITHDRAWN",
    "NOT APPLICABLE",
    "UNKNOWN",
}
_LISTS = (
    {"Y", "N", "U", "NA"},
    {"MILD", "MODERATE", "SEVERE"},
    {"COMPLETED", "DISCONTINUED", "ONGOING"},
    {
        "FATAL",
        "NOT RECOVERED/NOT RESOLVED",
        "RECOVERED/RESOLVED",
        "RECOVERED/RESOLVED WITH SEQUELAE",
        "RECOVERING/RESOLVING",
        "UNKNOWN",
    },
    ACTIONS,
)


def terms_beside(present: set[str]) -> set[str]:
    """The terms of each list that has all of these values. A variable without any values may be a flag."""
    values = present - {""}
    return {term for terms in _LISTS if values <= terms for term in terms} if values else {"Y", "N"}
