"""The Data view's settings for OMOP tables."""

import io

import pandas as pd

from data_files import data_view, drop, omop_files, zipped

COHORT = {
    "person_id": "subject_id",
    "condition_era_start_date": "cohort_start_date",
    "drug_era_start_date": "cohort_start_date",
}


def records():
    files = omop_files()
    conditions, drugs = files.pop("condition_era.csv"), files.pop("drug_era.csv")
    files["condition_occurrence.csv"] = conditions.replace(b"condition_era", b"condition")
    files["drug_exposure.csv"] = drugs.replace(b"drug_era", b"drug_exposure")
    return files | {"concept_ancestor.csv": b"ancestor_concept_id,descendant_concept_id\n21,22\n"}


def test_a_zip_without_eras_is_read_as_the_controls_say():
    user = data_view(cdm_zip=zipped(records()))
    user.set("Outcomes", "bleeding = 21")
    user.set("Add an exposure", "7")
    assert user.explorer.fit.cases.n_events == 120 and "drug_exposure" in user.text
    user.set("Include descendants", False)
    user.set("Grace, days", "7 = 30")
    user.set("The data is synthetic", True)
    user.press("fold.omop.parsing")
    user.set("Encoding", "cp1250")
    cases = user.explorer.fit.cases
    assert cases.omop["encoding"] == "cp1250"
    assert (cases.n_events, cases.synthetic, cases.omop["grace"]) == (60, True, {"7": 30})

    again = data_view(s_toml=user.explorer.study.to_toml(), cdm_zip=zipped(records()))
    assert again.explorer.fit.cases.omop == cases.omop
    drop(user, {"cdm.zip": zipped(omop_files())})
    assert not user.explorer.fit.cases.synthetic


def test_outcomes_and_drugs_can_come_from_the_cohort_table():
    files = omop_files()
    cohort = pd.read_csv(io.BytesIO(files.pop("condition_era.csv")))
    cohort = cohort.rename(columns=COHORT).assign(cohort_definition_id=5)
    drugs = pd.read_csv(io.BytesIO(files.pop("drug_era.csv"))).rename(columns=COHORT)
    files["cohort.csv"] = pd.concat([cohort, drugs.assign(cohort_definition_id=6)]).to_csv()
    user = data_view(cdm_zip=zipped(files))
    user.set("Outcomes are in", "The cohort table")
    user.set("Drugs are in", "The cohort table")
    user.set("Outcomes", "bleeding = 5")
    user.set("Add an exposure", "6")
    assert user.explorer.fit.cases.n_events == 120
