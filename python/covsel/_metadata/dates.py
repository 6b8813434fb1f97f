"""Text that holds dates, in the forms that people write them."""

import re

import pandas as pd

_MONTH = r"[^\W\d]{3,9}"
_DATE = re.compile(
    rf"(\d{{1,4}}[-/. ](\d\d?|{_MONTH})[-/. ]\d{{1,4}}|{_MONTH}[- ](\d\d?,? )?\d{{4}}|\d{{4}}-\d\d)"
    r"([ T]\d\d?:\d\d.*)?"
)
_FORMATS = (
    *("%Y-%m-%d", "%Y-%m", "%d-%b-%Y", "%d-%b-%y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y"),
    *("%b-%Y", "%B-%Y", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y"),
)


def date_readings(labels: pd.Index | pd.Series) -> list[pd.DatetimeIndex]:
    """Return each way in which all the labels can be read as dates, with NaT for a missing one.

    There are two if the days and the months cannot be told apart, and none for other labels.
    """
    labels = pd.Index(labels)
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return [labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels]
    codes, distinct = pd.factorize(labels.to_flat_index())
    if len(distinct) == 0 or not all(_DATE.fullmatch(str(label)) for label in distinct):
        return []
    parts = pd.Series(distinct.astype(str)).str.extract(_DATE)
    days = parts[0].str.replace(r"[-/., ]+", "-", regex=True)
    clock = "2000-01-01 " + parts[3].fillna(" 0:00").str[1:]
    since_midnight = pd.to_datetime(
        clock, format="mixed", errors="coerce", utc=True
    ) - pd.Timestamp("2000-01-01", tz="UTC")
    readings: list[pd.DatetimeIndex] = []
    for form in _FORMATS:
        dates = pd.DatetimeIndex(
            pd.to_datetime(days, format=form, errors="coerce") + since_midnight
        )
        if dates.notna().all() and not any(dates.equals(other) for other in readings):
            readings.append(dates)
    return [dates.take(codes, allow_fill=True, fill_value=pd.NaT) for dates in readings]
