"""Clinical files give the right time and event for each sample, or a question."""

import pandas as pd
import pytest

from covsel._files.sheet import read_if_path
from covsel._metadata import arguments
from covsel._metadata.survival import SurvivalColumns
from covsel._support.messages import Notes
from covsel._support.wording import addressing_the_command

SAMPLES = pd.Index(["s1", "s2", "s3", "s4", "s5"])
TIME, EVENT = [5, 6, 7, 8, 9], [1, 1, 1, 1, 0]


def survival_for(samples, file, notes, wanted=None):
    return arguments.survival_for(samples, read_if_path(file, notes), notes, wanted)


def sheet(sep=",", names=SAMPLES, **columns):
    return pd.DataFrame(columns, names).to_csv(sep=sep, index_label="sample")


def geo(*lines):
    rows = [
        "\t".join([f"!Sample_characteristics_{channel}", *(f'"{key}: {x}"' for x in values)])
        for channel, key, values in lines
    ]
    table = [
        "!series_matrix_table_begin",
        "\t".join(["ID_REF", *SAMPLES]),
        "!series_matrix_table_end",
    ]
    return "\n".join(['!Series_title\t"A study"', *rows, *table])


ALIVE = ["Dead"] * 4 + ["Alive"]
FILES = {
    "shuffled": "sample,time,event\ns5,9,0\ns1,5,1\ns2,6,1\ns3,7,1\ns4,8,1\ns9,1,1\n",
    "R's coding": "Follow-up\n\nID;Time;STATUS\ns1;5,0;2\ns2;6;2\ns3;7;2\ns4;8;2\ns5;9;1\n",
    "numbered": '"","TIME","Event"\n"1",5,TRUE\n"2",6,TRUE\n"3",7,TRUE\n"4",8,TRUE\n"5",9,FALSE\n',
    "unnamed": "OS_months\tvital status\n5\tDead\n6\tdead\n7\tdead\n8\tdead\n9\talive\n",
    "covariates": sheet(age_years=60, ER_status=[0, 1, 0, 1, 0], fu=TIME, status=EVENT),
    "Xena": sheet("\t", **{"PFI": 0, "PFI.time": 1, "OS": EVENT, "OS.time": TIME}),
    "cBioPortal": "#Who\tState\tHow long\n#STRING\tSTRING\tNUMBER\n#1\t1\t1\n"
    + sheet("\t", OS_STATUS=["1:DECEASED"] * 4 + ["0:LIVING"], OS_MONTHS=TIME)
    + "s9\t0:LIVING\t[Not Available]\n",
    "GDC": pd.concat(
        pd.DataFrame(
            {
                "cases.case_id": list("vwxyz"),
                "cases.submitter_id": SAMPLES,
                "demographic.days_to_death": [*TIME[:4], "'--"],
                "demographic.vital_status": ALIVE,
                "diagnoses.days_to_last_follow_up": [1, "'--", "'--", 2, 9],
                "treatments.treatment_type": treatment,
            }
        )
        for treatment in ("Radiation", "Drug")
    ).to_csv(sep="\t", index=False),
    "CDISC": pd.concat(
        pd.DataFrame(
            {
                "STUDYID": "X",
                "USUBJID": SAMPLES,
                "PARAMCD": code,
                "AVAL": time,
                "CNSR": [0, 0, 0, 0, 2],
            }
        )
        for code, time in (("PFS", 1), ("OS", TIME))
    ).to_csv(index=False),
    "GEO": geo(
        ("ch1", "survival in months", TIME),
        ("ch1", "event indicator", EVENT),
        ("ch2", "survival in months", [1] * 5),
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_the_right_columns_are_taken_and_named(write, kind):
    notes = Notes()
    survival = survival_for(SAMPLES, write(FILES[kind]), notes)
    assert survival.index.equals(SAMPLES)
    assert survival.to_dict("list") == {"time": TIME, "event": EVENT}
    assert "the event from '" in notes.sentences[-1]
    assert "5 samples and 4 events" in notes.sentences[-1]


@pytest.mark.parametrize(
    ("kind", "wanted"),
    [
        ("Xena", SurvivalColumns(endpoint="pfi")),
        ("Xena", SurvivalColumns(event="PFI")),
        ("CDISC", SurvivalColumns(endpoint="PFS")),
    ],
)
def test_another_endpoint(write, kind, wanted):
    assert set(survival_for(SAMPLES, write(FILES[kind]), Notes(), wanted).time) == {1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,outcome\n1,0\n2,1\n", "none is the event.*--event-column"),
        (sheet(time=TIME, censor=EVENT, ER_status=EVENT), "none is the event"),
        (
            sheet(age_years=TIME, days_to_birth=TIME, status=EVENT),
            "none is the time.*--time-column",
        ),
        (sheet(days_to_death=TIME, vital_status=ALIVE), "none is the time"),
        (sheet(PFS_months=TIME, OS_status=EVENT), "different endpoints"),
        ("os_time,pfs_time,event\n1,1,0\n2,1,1\n", "several could be the time"),
        ("time,event\n1,0\n2,3\n", "Code events"),
        ("time,event\n1,0\n2,1\n", "5 samples and the survival data has 2"),
        ("sample,time,event\nx,1,0\ny,2,1\n", "No sample name is in both"),
        ("sample,time,event\ns1,1,0\ns1,2,1\n", "repeats the sample 's1'"),
    ],
)
def test_what_is_not_known_is_asked(write, text, message):
    with addressing_the_command({}), pytest.raises(ValueError, match=message):
        survival_for(SAMPLES, write(text), Notes())


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("X{}.b", "{}-b"),
        ("TCGA-AB-000{}-01A-11R-A034-07", "TCGA-AB-000{}"),
        ("TCGA.AB.000{}.01", "tcga-ab-000{}"),
        ("TCGA-AB-000{}-01A", "TCGA-AB-000{}-01"),
        ("TCGA-AB-000{}", "TCGA-AB-000{}-01"),
        ("10{}", "10{}"),
    ],
)
def test_names_in_other_spellings(write, ours, theirs):
    text = sheet(names=[theirs.format(k) for k in range(5)], time=TIME, event=EVENT)
    samples = pd.Index([ours.format(k) for k in reversed(range(5))])
    assert list(survival_for(samples, write(text), Notes()).time) == TIME[::-1]


def test_a_patient_counts_once_and_by_the_tumour(write):
    samples = pd.Index(["TCGA-AB-0001-11", "TCGA-AB-0001-06", "TCGA-AB-0001-01", "TCGA-AB-0002-11"])
    text = sheet(names=["TCGA-AB-0001", "TCGA-AB-0002"], time=[5, 6], event=1)
    assert list(survival_for(samples, write(text), Notes()).dropna().index) == ["TCGA-AB-0001-01"]
