"""Finding the time and the event in a sheet of clinical data.

A column is taken only if every word of its name is one that we know, so that a covariate
such as ER_status or age_years never is.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covsel._metadata.sheets import FEW_LEVELS
from covsel._support.messages import listing, no_such
from covsel._support.wording import either

VALUE_LABELS = "value_labels"  # in a sheet's attrs: by column name, the label of each code
OUTCOMES = "outcomes"  # likewise: the columns that came from a Surv object of R
_UNITS = {"day", "days", "weeks", "month", "months", "mo", "mos", "year", "years", "yr", "yrs"}
_TIME_WORDS = _UNITS | {"time", "futime", "duration", "tte"}
_EVENT_WORDS = {"event", "status", "fustat", "dead", "death", "died", "deceased", "vital", "cnsr"}
_FOLLOW_UP = {"survival", "surv", "follow", "followup", "fu"}
_POINTS_IN_TIME = {"day", "month", "year", "yr", "mo"}
_SURVIVAL = {"survival", "surv"}
_LIVING = {"alive", "living", "survived", "survivor"}
_YES_OR_NO = {"t", "true", "y", "yes", "f", "false", "n", "no"}
_FILLERS = {"in", "of", "to", "up", "last", "indicator", "ind", "from", "diagnosis", "outcome"}
_ENDPOINTS = {"os", "dss", "dfs", "dfi", "pfs", "pfi", "rfs", "efs", "dmfs"}
# The GDC has the time of a death in one column, and the time of the living in another.
_TO_DEATH = re.compile(r"days_to_death|death_days_to")
_TO_LAST_CONTACT = re.compile(r"days_to_last_follow_?up|last_contact_days_to")
_OUTCOMES = {
    **dict.fromkeys(("t", "true", "y", "yes", "dead", "deceased", "died", "death", "event"), 1.0),
    **dict.fromkeys(("relapse", "relapsed", "recurrence", "recurred", "progressed"), 1.0),
    **dict.fromkeys(("f", "false", "n", "no", "alive", "living", "censored"), 0.0),
    **dict.fromkeys(("no event", "disease free", "survived", "lost to follow-up"), 0.0),
    **dict.fromkeys(("", "na", "n/a", "nan", "none", "unknown", "not reported"), np.nan),
}


@dataclass(frozen=True)
class SurvivalColumns:
    """What the caller has settled."""

    time: str | None = None
    event: str | None = None
    endpoint: str | None = None


def outcome_in(
    sheet: pd.DataFrame, wanted: SurvivalColumns
) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """Return the columns `time` and `event` (0 or 1), the sheet's others, and words on their
    source.
    """
    fields = {_field(colname): colname for colname in sheet.columns[::-1]}
    which, labels = "", sheet.attrs.get(VALUE_LABELS, {})
    if "paramcd" in fields and "cnsr" in fields:
        sheet, which = _one_parameter(sheet, fields["paramcd"], wanted.endpoint)
        wanted = SurvivalColumns(wanted.time, wanted.event)
    time, event = _choose_columns(sheet, wanted)
    events, coding = _events(sheet[event], labels.get(event, {}))
    if _marks_the_living(sheet[event], is_chosen=wanted.event is not None):
        events, coding = 1 - events, "it says who is alive, and the others had the event"
    if isinstance(time, tuple):
        at_death, at_last_contact = (_times(sheet[colname]) for colname in time)
        times = at_death.where(events == 1, at_last_contact)
        source, used = f"{time[0]!r} for deaths and {time[1]!r} for the others", [*time, event]
    else:
        times, source, used = _times(sheet[time]), repr(time), [time, event]
    outcome = pd.DataFrame({"time": times.to_numpy(), "event": events.to_numpy()}, sheet.index)
    description = f"the time from {source}, and the event from {event!r} ({coding}){which}"
    return outcome, sheet.drop(columns=used), description


def endpoints_in(sheet: pd.DataFrame) -> list[str]:
    """Return the endpoints that have both a time and an event. One may have the empty name."""
    roles = {_role(column) for _, column in sheet.items()}
    timed = {x[1] for x in roles if x and x[0] == "time"}
    if any(_TO_LAST_CONTACT.fullmatch(_field(colname)) for colname in sheet):
        timed.add("")
    ended = {x[1] for x in roles if x and x[0] == "event"}
    if timed == ended == {""} and not _is_follow_up(sheet):
        return []
    both = sorted(timed & ended, key=lambda name: (name != "os", name))
    return both or [""] * bool(timed and ended)


def _is_follow_up(sheet: pd.DataFrame) -> bool:
    """Return whether a time and a status are a follow-up, and not when and how a sample was taken.

    Unless their names say so, the time must be a duration with many values.
    """
    columns = [(role[0], x) for _, x in sheet.items() if (role := _role(x)) is not None]
    words = set().union(*(_words(column.name) for _, column in columns))
    return bool(words & (_EVENT_WORDS - {"status"} | _FOLLOW_UP | {"futime", "tte"})) or any(
        role == "time" and not _words(x.name) <= _POINTS_IN_TIME and x.nunique() > FEW_LEVELS
        for role, x in columns
    )


def _marks_the_living(column: pd.Series, is_chosen: bool) -> bool:
    """Return whether "yes" or 1 in the event's column means that there was no event.

    It is an error if the column's name leaves that open, unless the caller has chosen it.
    """
    words, cells = _words(column.name), column.dropna()
    spelled = {str(cell).strip().lower() for cell in cells.unique()} - {"", "na", "unknown"}
    is_answer, is_coded = spelled <= _YES_OR_NO, spelled <= {"0", "1", "0.0", "1.0"}
    if not (spelled and (is_answer or is_coded)) or words & (_EVENT_WORDS - {"status", "vital"}):
        return False
    is_status = bool(words & {"status", "vital"})
    if words & _LIVING or (
        is_answer and words & _SURVIVAL and not is_status and column.dtype != bool
    ):
        return True
    # A "survival status" of 1 is a death by convention, but a "survival" of 1 is often not.
    is_open = is_answer and column.dtype != bool if is_status else "indicator" not in words
    if words & (_SURVIVAL | {"vital"}) and is_open and not is_chosen:
        remedy = either(
            python="If it means a death, rename the column to 'event'.",
            command="If it means a death, name the column in --event-column.",
        )
        mark = max(spelled).removesuffix(".0")
        raise ValueError(
            f"In the survival data's column {column.name!r}, {mark!r} "
            f"could mean alive or dead. {remedy} If not, write the words 'alive' and 'dead'."
        )
    return False


def with_codes(column: pd.Series, labels: dict[Any, str]) -> pd.Series:
    """Return a sheet's column with its codes in place of their value labels."""
    if column.dtype != "category":
        return column
    return column.astype(object).map({label: code for code, label in labels.items()})


def _field(colname: Any) -> str:
    """Return a column's name in lower case, without the GDC's prefix or GEOquery's suffix."""
    return re.sub(
        r"^(demographic|diagnoses)\.|\.(demographic|diagnoses)$|:ch1$", "", str(colname).lower()
    )


def _words(colname: Any) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(colname))
    return set(re.findall(r"[a-z0-9]+", _field(spaced).replace("overall", "os")))


def _role(column: pd.Series) -> tuple[str, str] | None:
    """Return "time" or "event" with the endpoint that the column's name gives, or None for
    neither.
    """
    words, field = _words(column.name), _field(column.name)
    if _TO_DEATH.fullmatch(field) or _TO_LAST_CONTACT.fullmatch(field):
        return None
    if field == "aval":
        return "time", ""
    known = _TIME_WORDS | _EVENT_WORDS | _FOLLOW_UP | _FILLERS | _ENDPOINTS
    if not words - _FILLERS or not words <= known or len(words & _ENDPOINTS) > 1:
        return None
    endpoint = "".join(words & _ENDPOINTS)
    if words & _TIME_WORDS:
        return None if words & {"diagnosis"} and not words & _FOLLOW_UP else ("time", endpoint)
    if words & _EVENT_WORDS:
        return "event", endpoint
    return "event" if column.nunique() <= 2 else "time", endpoint  # "OS" is either


def _ask(role: str, problem: str, colnames: Any) -> ValueError:
    remedy = either(python=f"Rename the right one to {role!r}.", command=f"Set --{role}-column.")
    return ValueError(
        f"Of the survival data's columns {listing(colnames, 12)}, {problem}. {remedy}"
    )


def _named(sheet: pd.DataFrame, role: str, given: str) -> Any:
    """Return the one column that has the given name, in any case."""
    found = [colname for colname in sheet if colname == given] or [
        colname for colname in sheet if str(colname).lower() == given.lower()
    ]
    if not found:
        raise ValueError(f"The survival data has {no_such('column', [given], sheet)}")
    if len(found) > 1:
        raise _ask(role, f"several are the {given}", sheet.columns)
    return found[0]


def _choose_columns(sheet: pd.DataFrame, wanted: SurvivalColumns) -> tuple[Any, Any]:
    """Return the time's column, or its two columns, and the event's."""
    candidates: dict[str, list[tuple[Any, str]]] = {"time": [], "event": []}
    for colname, column in sheet.items():
        if (kind := _role(column)) is not None:
            candidates[kind[0]].append((colname, kind[1]))
    split = [
        [colname for colname in sheet if pattern.fullmatch(_field(colname))]
        for pattern in (_TO_DEATH, _TO_LAST_CONTACT)
    ]
    if all(split) and not candidates["time"]:
        candidates["time"].append(((split[0][0], split[1][0]), ""))
    elif split[1] and not split[0]:
        candidates["time"].append((split[1][0], ""))

    endpoint = None if wanted.endpoint is None else wanted.endpoint.lower()
    for role, given in (("time", wanted.time), ("event", wanted.event)):
        if given is not None:
            colname = _named(sheet, role, given)
            candidates = {
                r: [c for c in found if c[0] != colname] for r, found in candidates.items()
            }
            own = "".join(_words(colname) & _ENDPOINTS)
            candidates[role], endpoint = [(colname, own)], own or endpoint
    if endpoint is None:
        complete = set.intersection(*({e for _, e in found} for found in candidates.values()))
        plain = all(
            any(str(t).lower() == role for t, _ in found) for role, found in candidates.items()
        )
        endpoint = (
            ""
            if plain
            else "os"
            if "os" in complete
            else complete.pop()
            if len(complete) == 1
            else None
        )

    chosen = {}
    for role, given in (("event", wanted.event), ("time", wanted.time)):
        found = [colname for colname, own in candidates[role] if given or endpoint in (None, own)]
        if not found and wanted.endpoint is None:
            found = [
                colname
                for colname, own in candidates[role]
                if own in ("", "os") and endpoint in ("", "os")
            ]
        found = [colname for colname in found if str(colname).lower() == role] or found
        if len(found) != 1:
            problem = f"several could be the {role}" if found else f"none is the {role}"
            raise _ask(
                role,
                problem + (f" of {endpoint.upper()}" if endpoint else ""),
                found or sheet.columns,
            )
        chosen[role] = found[0]
    ends = {own for role in chosen for colname, own in candidates[role] if colname == chosen[role]}
    if len(ends - {""}) > 1 and not (wanted.time and wanted.event):
        raise _ask("time", "the time and the event are of different endpoints", chosen.values())
    return chosen["time"], chosen["event"]


def _one_parameter(
    sheet: pd.DataFrame, colname: Any, endpoint: str | None
) -> tuple[pd.DataFrame, str]:
    """Return the rows of one endpoint in CDISC's time-to-event data, and words that say which."""
    codes = sheet[colname].astype(str).str.upper()
    code = (endpoint or (codes.iloc[0] if codes.nunique() == 1 else "OS")).upper()
    if not (codes == code).any():
        remedy = either(python="Keep the rows of one.", command="Choose with --endpoint.")
        raise ValueError(
            f"The survival data has the endpoints {listing(codes.unique())}, and no {code!r}. "
            f"{remedy}"
        )
    return sheet[codes == code], f", in the rows of {code!r}"


def _numbers(column: pd.Series, words: dict[str, float]) -> pd.Series:
    """Return the column as numbers, with each of `words` replaced by its value."""
    if column.dtype.kind in "biuf":
        return pd.Series(column.to_numpy(np.float64, na_value=np.nan), column.index)

    def value(cell: Any) -> float:
        text = "" if pd.isna(cell) else str(cell).strip().lower()
        try:  # cBioPortal writes 1:DECEASED
            return words[text] if text in words else float(re.sub(r"^(\d):\D.*", r"\1", text))
        except ValueError:
            raise ValueError(
                f"The survival data's column {column.name!r} holds {cell!r}. Correct it, or write "
                "NA."
            ) from None

    return pd.Series([value(cell) for cell in column], column.index, dtype=np.float64)


def _times(column: pd.Series) -> pd.Series:
    return _numbers(column, {word: code for word, code in _OUTCOMES.items() if np.isnan(code)})


def _by_labels(column: pd.Series, labels: dict[Any, str]) -> tuple[pd.Series, str] | None:
    """Return the events as 0 or 1 by their value labels, or None if those do not say.

    A label that we understand outranks its code. With two codes, one such label is enough.
    """
    meanings = {code: _OUTCOMES.get(label.strip().lower()) for code, label in labels.items()}
    known = {code: x for code, x in meanings.items() if x is not None}
    codes = set(column.dropna()) - {code for code, x in known.items() if np.isnan(x)}
    if len(codes) == 2 and len(sure := codes & known.keys()) == 1:
        known |= dict.fromkeys(codes - sure, 1 - known[min(sure)])
    if not codes <= known.keys():
        return None
    marks = listing(labels.get(code, code) for code in sorted(codes) if known[code] == 1)
    return column.map(known), f"{marks or 'none'} is an event"


def _events(column: pd.Series, labels: dict[Any, str]) -> tuple[pd.Series, str]:
    """Return the events as 0 or 1, and words on what marks one.

    `labels` are those of the column's codes, if it has any.
    """
    field = _field(column.name)
    if labels:
        column = with_codes(column, labels)
        # "Censored: yes" is no event, so there a plain yes or no says no more than its code.
        if "cens" not in field and field != "cnsr" and (found := _by_labels(column, labels)):
            return found
        if 2 in set(column):
            raise ValueError(
                f"The labels {listing(labels.values())} of the survival data's column "
                f"{column.name!r} do not say which is the event. Code it as 1, and the others as 0."
            )
    codes = _numbers(column, _OUTCOMES)
    seen = set(codes.dropna())
    if field == "cnsr":
        return (codes == 0).astype(float).where(codes.notna()), "0 is an event, as in CDISC"
    if seen <= {0, 1}:
        marks = listing(
            column[codes == 1].map(lambda x: f"{x:g}" if isinstance(x, float) else str(x)).unique(),
            2,
        )
        caution = ", though its title speaks of censoring" if "cens" in field else ""
        return codes, f"{marks or 1} is an event{caution}"
    if seen <= {1, 2}:
        return codes - 1, "2 is an event, as in R"
    raise ValueError(
        f"The survival data's column {column.name!r} holds {listing(sorted(seen))}. Code events as "
        "0/1, TRUE/FALSE, or 1/2 with 2 for the event."
    )
