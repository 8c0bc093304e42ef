"""How each subject's study and treatment ended."""

from collections.abc import Callable

import numpy as np
from pandas import DataFrame, Series

from adam import iso8601
from adam.columns import get, keep_where, matches, put, taken
from adam.derive.base import add, pick
from adam.derive.variables import Definition, look_up
from adam.expressions import holds
from adam.grouping import positions
from adam.metadata.model import variable
from adam.records import report_records, require

_NOT_COMPLETED = r"\b(?:NOT|NON|UNABLE|RESPONSE|LOST|DEATH|DIED)\b|WITHDR|DISCONTINU|FAIL"
_SCREEN_FAILURE = r"SCREEN(?:ING)? ?FAIL|FAILURE TO MEET RANDOMI"
_SCREENING = "SCREEN|RUN-?IN"
_STUDY = r"END OF (?:STUDY|TRIAL)|\bEOS\b|STUDY (?:COMPLETION|EXIT)"
_TREATMENT = r"^(?!.*(?:FOLLOW|POST|\bPRE\b|PRE-?TREAT)).*(?:TREATMENT|DRUG|MEDICATION|\bEOT\b)"
_STATUSES = ("COMPLETED", "DISCONTINUED", "ONGOING")


def endings(ds: DataFrame) -> tuple[Series, Series]:
    """Which DS records end the study, and which end the treatment, by SDTM's usual use of DSCAT, DSSCAT and EPOCH."""
    require(ds, ["DSDECOD"], "for the subjects' disposition")
    term, category, epoch = (get(ds, name).str.upper() for name in ("DSDECOD", "DSCAT", "EPOCH"))
    event = category.str.contains("DISPOSITION")
    if not event.any():
        event = (category == "") & ~term.str.contains("RANDOMI|INFORMED CONSENT OBTAINED|^ENROLL")
    of_treatment = event & matches(get(ds, "DSSCAT"), _TREATMENT)
    of_study, completed = event & ~of_treatment, _completed(term)
    screening = matches(epoch, _SCREENING) | matches(get(ds, "DSSCAT"), _SCREENING)
    earlier = of_study & ~matches(epoch, "FOLLOW") & (epoch != "") & ~screening
    went_on = earlier & ds["USUBJID"].isin(ds["USUBJID"][of_study & matches(epoch, "FOLLOW")])
    # With one event for each subject, EPOCH only says when it was. With one for each epoch, completing an earlier epoch
    # ends nothing, and leaving in one ends the study unless the subject was followed up.
    by_epoch = went_on.any()
    passing = went_on | (completed & (screening | (earlier & by_epoch) | _leads_on(ds, of_study, completed)))
    of_study &= matches(get(ds, "DSSCAT"), _STUDY) | ~passing
    if by_epoch and not of_treatment.any():
        of_treatment = event & matches(epoch, _TREATMENT)
    return of_study, of_treatment & ~(completed & _leads_on(ds, of_treatment, completed))


def _leads_on(ds: DataFrame, among: Series, completed: Series) -> Series:
    """Marks the records of an epoch after whose completion some subject went on to another."""
    epoch, subject = get(ds, "EPOCH"), ds["USUBJID"]
    day = Series(iso8601.split(get(ds, "DSSTDTC"))[0].complete(), index=ds.index).where(among & (epoch != ""))
    later = day.groupby([subject, epoch]).transform("max") < day.groupby(subject).transform("max")
    passed = among & completed & later
    # One subject's mistyped date must not make a last epoch look like an earlier one.
    share = passed.groupby(epoch).sum() / (among & completed).groupby(epoch).sum()
    return epoch.isin(share.index[share >= 0.1])


def add_disposition(
    adsl: DataFrame,
    ds: DataFrame | None,
    uncut: Callable[[str], DataFrame],
    end_of_study: str | None,
    end_of_treatment: str | None,
    given: DataFrame | None,
) -> DataFrame:
    """Adds EOSSTT, EOSDT, DCSREAS and DCSREASP and, if DS records the end of treatment, the EOT and DCT ones."""
    if ds is None:
        return adsl
    # What ends what is judged on all of DS, since the cut-off may precede everybody's last epoch.
    usual = endings(uncut("ds"))
    usual_study, usual_treatment = (marks.reindex(ds.index) for marks in usual)
    if end_of_treatment:
        usual_treatment = holds(ds, end_of_treatment)
        usual_study &= ~usual_treatment
    for key, own, marks in (("study", end_of_study, usual_study), ("treatment", end_of_treatment, usual_treatment)):
        if not own:
            _check_subcategories(ds[marks], key)
    began = _began(adsl, given)
    study = ds[holds(ds, end_of_study) if end_of_study else usual_study]
    adsl = _add_ending(adsl, study, began, "S", end_of_study or "it is a disposition event that ends the study")
    if end_of_treatment or usual[1].any():
        adsl = _add_ending(
            adsl, ds[usual_treatment], began, "T", end_of_treatment or "it is a disposition event that ends treatment"
        )
        adsl = _close_treatment(adsl, given)
    return adsl


def _check_subcategories(ds: DataFrame, what: str) -> None:
    """Endings of different things, such as of each drug of a combination, must not be taken for one."""
    kind = get(ds, "DSSCAT")
    kinds = kind[(kind != "") & ~matches(kind, _SCREENING)].groupby(ds["USUBJID"]).nunique()
    message = (
        f"These records of several DSSCATs are all taken to end the {what}, and a subject's last one counts. "
        f"Say which do in [adsl] end_of_{what}."
    )
    report_records("warning", ds, ds["USUBJID"].isin(kinds.index[kinds > 1]), message, "DSSCAT", "DSDECOD")


def _began(adsl: DataFrame, given: DataFrame | None) -> Series:
    """The day of randomisation or, without one, of the first dose."""
    randomised = get(adsl, "RANDDT", "date")
    if given is None or randomised.notna().all():
        return randomised
    doses = put(given, _DAY=iso8601.earliest(given["EXSTDTC"]))
    return randomised.fillna(look_up(adsl, doses, Definition(value="_DAY", take="min"), "EOSSTT"))


def _close_treatment(adsl: DataFrame, given: DataFrame | None) -> DataFrame:
    """Without a record of its own, treatment ends when the study does; and it is not going on if it never began."""
    unrecorded = adsl["EOTSTT"] == "ONGOING"
    treated = adsl["USUBJID"].isin((adsl if given is None else given)["USUBJID"])
    for name in ("EOTSTT", "EOTDT", "DCTREAS", "DCTREASP"):
        of_study, described = f"{name[:2]}S{name[3:]}", variable(adsl, name)
        method = f"{described.method} With no such record: {of_study} if the subject was dosed, and else missing."
        values = adsl[name].mask(unrecorded, keep_where(adsl[of_study], treated))
        adsl = add(adsl, name, values, method, codes=described.codes)
    return adsl


def _add_ending(adsl: DataFrame, ds: DataFrame, began: Series, letter: str, where: str) -> DataFrame:
    ds = ds[~ds["DSDECOD"].str.upper().isin(["ONGOING", "CONTINUING"])]  # which ends nothing
    start = get(ds, "DSSTDTC")
    ds = ds.assign(DSSTDTC=start.mask(start == "", get(ds, "DSDTC")), DSTERM=get(ds, "DSTERM"))
    # A failed screening ends nothing for a subject who was screened again and got in.
    entry = taken(began, positions(ds["USUBJID"], adsl["USUBJID"]), ds.index)
    ds = ds[~(matches(ds["DSDECOD"], _SCREEN_FAILURE) & entry.notna() & ~(entry <= iso8601.earliest(ds["DSSTDTC"])))]
    ds = ds[pick(ds, ["USUBJID"], ["date(DSSTDTC, 'last')", "DSSEQ"], last=True, purpose=f"EO{letter}STT")]
    term, said, when = (look_up(adsl, ds, Definition(value=v), v) for v in ("DSDECOD", "DSTERM", "date(DSSTDTC)"))
    ended = adsl["USUBJID"].isin(ds["USUBJID"])
    entered = (adsl["TRT01P"] != "") & (began.notna() | ~matches(term, _SCREEN_FAILURE))
    message = f"These endings have no full date, so there is no EO{letter}DT."
    undated = ds["USUBJID"].isin(adsl["USUBJID"][entered & when.isna()])
    report_records("warning", ds, undated & when.notna().any(), message, "DSDECOD", "DSSTDTC")
    status = np.select([~entered, _completed(term.str.upper()), ended], ["", *_STATUSES[:2]], _STATUSES[2])
    left = status == "DISCONTINUED"
    last = f"the subject's last DS record where {where}"
    method = f"COMPLETED or DISCONTINUED by DSDECOD of {last}; ONGOING if there is none; missing if never in an arm."
    adsl = add(adsl, f"EO{letter}STT", status, method, codes=_STATUSES)
    adsl = add(adsl, f"EO{letter}DT", when.where(entered), f"DSSTDTC of {last}; missing if never in an arm.")
    adsl = add(adsl, f"DC{letter}REAS", keep_where(term, left), f"DSDECOD of {last}, if discontinued.")
    return add(
        adsl, f"DC{letter}REASP", keep_where(said, left & (said != term)), f"DSTERM of {last}, where it says more."
    )


def add_period_ending(adsl: DataFrame, ds: DataFrame | None, given: DataFrame, number: int) -> DataFrame:
    """Adds _ENDxx, if DS has disposition events in an epoch that holds the doses of this period and of no other."""
    epoch, own = get(given, "EPOCH"), given["APERIOD"] == number
    epochs = sorted(set(epoch[own].unique()) - {"", *epoch[~own].unique()})
    if ds is None or not epochs:
        return adsl
    ds = ds[get(ds, "DSCAT").str.upper().str.contains("DISPOSITION") & get(ds, "EPOCH").isin(epochs)]
    if ds.empty:
        return adsl
    last = Definition(value="DSDECOD", take="last", order=("date(DSSTDTC, 'last')", "DSSEQ"))
    term = look_up(adsl, ds.assign(DSSTDTC=get(ds, "DSSTDTC")), last, f"EOP{number:02}STT")
    method = f"DSDECOD of the last disposition event in the epoch {' or '.join(epochs)}; any completion is COMPLETED."
    return add(adsl, f"_END{number:02}", term.mask(_completed(term.str.upper()), "COMPLETED"), method)


def _completed(term: Series) -> Series:
    return term.str.contains(r"\bCOMPLET(?:ED?|ION)\b") & ~term.str.contains(_NOT_COMPLETED)
