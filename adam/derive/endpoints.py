"""The usual time-to-event endpoints, which a study can take as they are or change key by key."""

from typing import Any

_DEATH = {"label": "Death", "value": "DTHDT", "where": "DIEDFL == 'Y'"}
_PROGRESSION = {
    "label": "Disease progression",
    "from": "adrs",
    "value": "ADT",
    "where": "PARAMCD == 'PD' and AVALC == 'Y'",
}
_ALIVE = {"label": "Alive", "value": "LSTALVDT", "date_label": "Last known alive"}
_ASSESSED = {
    "label": "No progression or death",
    "from": "adrs",
    "value": "ADT",
    "where": "PARAMCD == 'OVR' and ANL02FL == 'Y' and AVALC not in ['NE', 'PD']",
    "date_label": "Last adequate tumor assessment",
}


def standard_endpoints(origin: str, window: int | None = None) -> dict[str, dict[str, Any]]:
    """Each under its PARAMCD. `origin` is the ADSL date that efficacy is timed from.

    `window` is the days after the last dose in which an event can still be treatment-emergent, and so the time at risk.
    """
    at_risk = {"value": f"min(LSTALVDT, TRTEDT + {window})", "date_label": "End of the time at risk"}
    unassessed = {"label": "No adequate tumor assessment", "value": origin, "date_label": "Start date"}
    return {
        "OS": {"label": "Overall Survival", "start": origin, "events": _DEATH, "censors": _ALIVE},
        "PFS": {
            "label": "Progression-Free Survival",
            "start": origin,
            "events": [_PROGRESSION, _DEATH],
            "censors": [_ASSESSED, unassessed],
        },
        "DOR": {
            "label": "Duration of Response",
            "start": {"from": "adrs", "value": "ADT", "where": "PARAMCD == 'CRSP' and AVALC == 'Y'"},
            "events": [_PROGRESSION, _DEATH],
            "censors": _ASSESSED,
        },
        "TTAE": {
            "label": "Time to First Treatment-Emergent Adverse Event",
            "start": "TRTSDT",
            "events": {
                "label": "Adverse event",
                "from": "adae",
                "value": "max(ASTDT, STARTDT)",
                "where": "TRTEMFL == 'Y'",
            },
            "censors": (_ALIVE if window is None else at_risk) | {"label": "No adverse event"},
        },
    }


#: The dataset that each of them needs, beyond ADSL.
NEEDS = {"OS": "adsl", "PFS": "adrs", "DOR": "adrs", "TTAE": "adae"}
