"""Small OMOP exports, and what the tests ask of their cases."""

import io
import zipfile

import numpy as np

import sccs_workbench as sccs

HEADERS = {
    "person": "person_id,year_of_birth,month_of_birth,day_of_birth,birth_datetime",
    "observation_period": "person_id,observation_period_start_date,observation_period_end_date",
    "condition_era": "person_id,condition_concept_id,condition_era_start_date",
    "condition_occurrence": "person_id,condition_concept_id,condition_start_date",
    "drug_era": "person_id,drug_concept_id,drug_era_start_date,drug_era_end_date",
    "drug_exposure": "person_id,drug_concept_id,drug_exposure_start_date,drug_exposure_end_date,"
    "days_supply",
    "concept_ancestor": "ancestor_concept_id,descendant_concept_id",
}
USUAL = {
    "person": [f"{n},1970,1,1," for n in (1, 2, 3)],
    "observation_period": [f"{n},2020-01-01,2020-12-31" for n in (1, 2, 3)],
    "condition_occurrence": ["1,21,2020-03-10", "2,21,2020-10-01", "3,29,2020-05-05"],
    "drug_exposure": ["1,11,2020-03-01,2020-03-30,", "2,11,2020-06-01,,30", "3,99,2020-06-01,,5"],
}
MODEL = sccs.Model(sccs.Exposure("*", windows=[(0, 27)]))


def files(**tables):
    return {
        f"{name}.csv": "\n".join([HEADERS[name], *rows]) + "\n"
        for name, rows in (USUAL | tables).items()
    }


def export(**tables):
    return zipped(files(**tables))


def zipped(contents):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in contents.items():
            archive.writestr(name, text)
    return content.getvalue()


def write(folder, **tables):
    for name, text in files(**tables).items():
        (folder / name).write_text(text)
    return folder


def read(source, **options):
    return sccs.read_omop(source, **{"outcomes": 21, "warn": False} | options)


def episodes(cases, drug):
    """The first case's, in days from 1 January 2020."""
    own, zero = cases.episodes(drug), 18262 - cases.events.day_zero[0]
    return (np.c_[own.start, own.end][own.owner == 0] - zero).tolist()


def said(cases):
    return " ".join(cases.warnings)


def noticed(cases):
    return {notice.code: notice.values for notice in cases.notices}


def date(day):
    return np.datetime64("2020-01-01") + day * np.timedelta64(1, "D")
