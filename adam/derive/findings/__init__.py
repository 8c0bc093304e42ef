"""The verbs behind every findings dataset.

They hand these working columns to one another, and none is kept:

    _TEST, _NAME, _CAT, _UNIT   the test's code, name, category and unit
    _RESULT                     Y where the record has a result that can be analysed
    _SEQ, _SOURCES              the --SEQ of its latest source record; those of all, if it was computed
    _TIME                       its place in time, which never ties within a parameter
    _BEFORE, _DAY               whether it precedes the dose that its baseline refers to; its day from that dose
    _AFTER, _LEFT               whether its time point follows the dose of its day; whether the subject discontinued
    _USED                       false where a mean or best of replicates stands in for it
    _SERIES, _MATCHED           the number of the records that share a baseline; whether those share a time point
"""
