"""What each table of the OMOP model means: eras beside records, deaths, cohorts, parts, births."""

import numpy as np
import pytest

import sccs_workbench as sccs
from omop_exports import HEADERS, MODEL, USUAL, date, episodes, export, files, noticed, read, zipped
from sccs_widgets._study.forms import equal_groups
from sccs_workbench._data.cases.precision import age_precision
from sccs_workbench._data.omop.methods import about_episodes, about_events

ERAS = "person_id,condition_concept_id,condition_era_start_date,condition_era_end_date"
COHORTS = "cohort_definition_id,subject_id,cohort_start_date,cohort_end_date"


def csv(header, rows):
    return "\n".join([header, *rows]) + "\n"


def spans(concept, *days, after=""):
    return [f"1,{concept},{date(first)},{date(last)}{after}" for first, last in days]


def records(concept, *days):
    return spans(concept, *days, after=",")


def onsets(cases):
    return sorted(cases.events.time + cases.events.day_zero - 18262)


def last_days(cases):
    return (cases.events.extent.hi + cases.events.day_zero - 18262).tolist()


def with_deaths(*rows, **tables):
    return zipped(files(**tables) | {"death.csv": csv("person_id,death_date", rows)})


@pytest.mark.parametrize("drugs", [[11, 12, 13], None])
def test_every_dose_counts_while_refills_stay_in_their_eras(drugs):
    source = export(
        drug_era=spans(11, (10, 31)) + spans(12, (0, 79)),
        drug_exposure=[
            *records(11, (10, 10), (31, 31), (200, 200)),
            *records(12, (0, 29), (50, 79), (200, 229), (240, 269)),
            *records(13, (150, 150)),
        ],
    )
    cases = read(source, drugs=drugs, ends=True)
    assert episodes(cases, "11") == [[10, 10], [31, 31], [200, 200]]
    assert episodes(cases, "12") == [[0, 79], [200, 269]]
    assert episodes(cases, "13") == [[150, 150]]
    assert noticed(cases)["omop tables"]["drugs"] == "drug_era and drug_exposure"
    joined = read(source, drugs=drugs, ends=True, grace={"11": 30})
    assert episodes(joined, "11") == [[10, 31], [200, 200]]


@pytest.mark.parametrize("drugs", [11, None])
def test_the_doses_of_a_product_belong_to_its_ingredient(drugs):
    doses = {"drug_era": spans(11, (10, 31)), "drug_exposure": records(77, (10, 10), (31, 31))}
    cases = read(export(**doses, concept_ancestor=["11,77"]), drugs=drugs, ends=True)
    assert cases.exposures == ("11",) and episodes(cases, "11") == [[10, 10], [31, 31]]
    assert read(export(**doses), drugs=drugs).exposures == ("11",)


def test_refills_without_a_supply_are_not_taken_for_doses():
    fills = [f"1,11,{date(day)},," for day in range(0, 200, 28)]
    cases = read(export(drug_era=spans(11, (0, 196)), drug_exposure=fills), ends=True)
    assert episodes(cases, "11") == [[0, 196]]


def test_an_era_of_two_doses_shows_both_without_its_records():
    eras = spans(11, (10, 31), after=",2") + spans(11, (200, 200), after=",1")
    eras += spans(12, (10, 69), after=",2") + spans(12, (200, 229), after=",1")
    tables = files() | {"drug_era.csv": csv(HEADERS["drug_era"] + ",drug_exposure_count", eras)}
    del tables["drug_exposure.csv"]
    cases = read(zipped(tables), ends=True)
    assert episodes(cases, "11") == [[10, 10], [31, 31], [200, 200]]
    assert episodes(cases, "12") == [[10, 69], [200, 229]]


def test_eras_of_one_drug_that_overlap_or_adjoin_are_one_episode():
    eras = spans(14, (0, 40), (100, 110)) + spans(15, (20, 30), (41, 60), (112, 120))
    cases = read(export(drug_era=eras), drugs={"both": [14, 15], "one": 15}, ends=True)
    assert episodes(cases, "both") == [[0, 60], [100, 110], [112, 120]]
    assert episodes(cases, "one") == [[20, 30], [41, 60], [112, 120]]


def test_overlapping_eras_of_one_outcome_are_one_event():
    eras = spans(22, (15, 18), (40, 50)) + spans(21, (10, 40), (52, 53)) + spans(23, (12, 13))
    tables = files(concept_ancestor=["21,22"]) | {"condition_era.csv": csv(ERAS, eras)}
    cases = read(zipped(tables), outcomes={"a": 21, "b": 23})
    assert onsets(cases) == [10, 12, 52]
    assert [stage.rows_left_out for stage in cases.stages if stage.code == "same event"] == [2]


def test_an_outcome_without_eras_is_read_from_its_records():
    cases = read(export(condition_era=["1,25,2020-01-06"]), outcomes=[25, 21])
    assert onsets(cases) == [5, 69, 274] and cases.types == (21, 25)


@pytest.mark.parametrize("eras", [[], spans(11, (5, 49), (100, 100))])
def test_a_reversed_claim_starts_no_episode(eras):
    fills = [f"1,11,{date(5)},,-30", f"1,11,{date(20)},,30", f"1,11,{date(100)},{date(70)},-30"]
    cases = read(export(drug_exposure=fills, drug_era=eras), drugs=11, ends=True)
    assert episodes(cases, "11") == [[20, 49]]
    assert cases.left_out().query("reason == 'Reversed claim'").row.tolist() == [2, 4]


def test_a_date_that_stands_for_none_is_missing():
    fills = ["1,11,1900-01-01,1900-01-01,", f"1,11,{date(20)},1899-12-30,30"]
    conditions = ["1,21,2020-03-10", "2,21,1900-01-01"]
    source = with_deaths("1,1800-01-01", drug_exposure=fills, condition_occurrence=conditions)
    cases = read(source, ends=True)
    assert episodes(cases, "11") == [[20, 49]] and cases.episodes("11").dose.tolist() == [1]
    assert last_days(cases) == [365]
    assert {"undated drugs", "undated death", "no event"} <= noticed(cases).keys()


def test_the_day_of_death_is_the_last_observed():
    periods = [
        "1,2020-01-01,2020-05-31",
        "1,2020-08-01,2020-12-31",
        *USUAL["observation_period"][1:],
    ]
    conditions = [f"1,21,{date(69)}", f"1,21,{date(70)}", f"2,21,{date(274)}"]
    deaths = f"1,{date(75)}", f"1,{date(69)}", "2,2021-01-05", "3,never"
    cases = read(with_deaths(*deaths, observation_period=periods, condition_occurrence=conditions))
    assert onsets(cases) == [69, 274] and last_days(cases) == [69, 365]
    assert cases.events.censored.tolist() == [True, False]
    assert noticed(cases)["deaths differ"]["cases"].number == 1


@pytest.mark.parametrize(("death", "is_cut_short"), [(100, True), (120, True), (300, False)])
def test_a_death_soon_after_the_last_record_has_cut_observation_short(death, is_cut_short):
    periods = [f"1,2020-01-01,{date(100)}", *USUAL["observation_period"][1:]]
    cases = read(with_deaths(f"1,{date(death)}", observation_period=periods))
    assert last_days(cases) == [100, 365]
    assert cases.events.censored.tolist() == [is_cut_short, False]


def population(born, event, dose, last, death=None):
    """An export of people who are observed from day 0. A `dose` of -1 is none."""
    people = range(len(event))
    tables = files(
        person=[f"{n},{born[n]}" for n in people],
        observation_period=[f"{n},{date(0)},{date(last)}" for n in people],
        condition_occurrence=[f"{n},21,{date(event[n])}" for n in people],
        drug_exposure=[f"{n},11,{date(dose[n])},,1" for n in people if dose[n] >= 0],
    )
    if death is not None:
        rows = [f"{n},{date(death[n])}" for n in people if death[n] <= last]
        tables["death.csv"] = csv("person_id,death_date", rows)
    return zipped(tables)


def test_fatal_events_are_seen_by_the_check_and_corrected():
    """Doses come early and have no effect. Half of the events are fatal, after 20 days or so."""
    random, size = np.random.default_rng(0), 3000
    event, dose = random.integers(0, 730, size), random.integers(0, 200, size)
    death = event + np.where(random.random(size) < 0.5, random.geometric(1 / 20, size), 9999)
    born = [f"{1930 + n % 20},{1 + n % 12},{1 + n % 28}," for n in range(size)]
    cases = read(population(born, event, np.where(dose <= death, dose, -1), 729, death))
    model = sccs.Model(sccs.Exposure("11", windows=[(0, 89)]))
    plain = model.fit(cases, warn=False)
    check = plain.check().table().set_index("check").loc["observation"]
    assert check.verdict == "concern" and "event-dependent observation" in check.advice
    corrected = model.with_settings(correction="event-dependent-observation").fit(cases, warn=False)
    before, after = (fit.to_dict()["effects"][0] for fit in (plain, corrected))
    assert abs(before["log_ri"]) > 3 * before["se"]
    assert abs(after["log_ri"]) < 2 * after["se"]
    assert sccs.select_events(cases, where={"censored": 0}).n_cases == (death > 729).sum()


def test_cohorts_are_outcomes_and_drugs():
    days = {5: [(10, 19), (20, 29)], 6: [(25, 40)], 7: [(15, 15), (90, 99)], 8: [(95, 95)]}
    rows = [f"{n},1,{date(first)},{date(last)}" for n in days for first, last in days[n]]
    tables = files(concept_ancestor=["5,6", "7,8"]) | {"cohort.csv": csv(COHORTS, rows)}
    tables["cohort_definition.csv"] = "cohort_definition_id,cohort_definition_name\n5,a\n"
    source, both = zipped(tables), {"outcome_table": "cohort", "drug_table": "cohort"}
    cases = read(source, outcomes=7, drugs={"a": 5, "b": [5, 6]}, ends=True, **both)
    assert onsets(cases) == [15, 90]
    assert episodes(cases, "a") == [[10, 19], [20, 29]] and episodes(cases, "b") == [[10, 40]]
    assert "an entry in an outcome's cohort" in about_events(cases)[0]
    assert about_episodes(cases)[0].startswith("Each entry in a drug's cohort was an episode.")
    cases = read(source, outcomes={"either": [7, 8]}, **both)
    assert onsets(cases) == [15, 90] and cases.exposures == ("5", "6")
    assert read(source, outcomes=7, outcome_table="cohort").exposures == ("11",)
    assert onsets(read(source, drugs=5, drug_table="cohort")) == [69, 274]


def in_parts(table, *names):
    tables = files()
    del tables[f"{table}.csv"]
    header, rows = HEADERS[table], USUAL[table]
    return tables | {names[0]: csv(header, rows[:1]), names[1]: csv(header.upper(), rows[1:])}


@pytest.mark.parametrize(
    ("table", "first", "second"),
    [
        ("drug_exposure", "drug_exposure.csv", "drug_exposure_2.csv"),
        ("drug_exposure", "drug_exposure.csv", "drug_exposure.2.csv"),
        ("person", "PERSON-part-000.csv", "PERSON-part-001.csv"),
        ("observation_period", "observation_period1.csv", "observation_period2.csv"),
        ("condition_occurrence", "condition_occurrence/a.csv", "condition_occurrence/b.csv"),
    ],
)
def test_all_parts_of_a_table_are_read(tmp_path, table, first, second):
    tables = in_parts(table, first, second)
    for name, text in tables.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    for source in (tmp_path, zipped({f"cohort/{name}": text for name, text in tables.items()})):
        assert read(source).attrition().equals(read(export()).attrition())


def test_a_file_that_may_be_a_part_or_a_copy_is_named():
    with pytest.raises(sccs.InputError, match=r"drug_exposure_old\.csv"):
        read(zipped(in_parts("drug_exposure", "drug_exposure.csv", "drug_exposure_old.csv")))
    with pytest.raises(sccs.InputError, match=r"drug_exposure_2\.csv"):
        read(zipped(files() | {"drug_exposure_2.csv": csv("1,11,2020-01-01,,5", ["2,11,,,5"])}))
    with pytest.raises(sccs.InputError, match=r"row 2 \(drug_exposure_2\.csv\)"):
        read(zipped(files() | {"drug_exposure_2.csv": csv(HEADERS["drug_exposure"], ["2,11,,,"])}))
    assert read(zipped(files() | {"person_notes.txt": "Exported on Monday"})).n_events == 2


@pytest.mark.parametrize(
    ("tables", "options", "key"),
    [
        ({"observation_period": ["1,2020-06-01,2020-01-01"]}, {}, "omop.folder"),
        ({"observation_period": ["1,,2020-12-31"]}, {}, "omop.folder"),
        ({"observation_period": ["3,2020-01-01,2020-12-31"]}, {}, "omop.folder"),
        ({"person": ["1,2021,1,1,", "2,1970,1,1,"]}, {}, "omop.folder"),
        ({"condition_occurrence": ["1,21,soon"]}, {}, "omop.date_format"),
        ({}, {"encoding": "no such"}, "omop.encoding"),
        ({}, {"drug_table": "cohort"}, "omop.folder"),
    ],
)
def test_errors_blame_keys_of_the_omop_section(tables, options, key):
    with pytest.raises(sccs.InputError) as error:
        read(export(**tables), **options)
    assert error.value.key == key


def test_a_study_sets_the_kind_of_time_and_may_use_either_slash(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "cdm.zip").write_bytes(export())
    (tmp_path / "study.toml").write_text(
        "version = 1\n[omop]\nfolder = 'data\\cdm.zip'\noutcomes = 21\n"
        "[[exposure]]\nname = '11'\nwindows = [[0, 27]]\n[fit]\ntime = 'continuous'\n"
        "[[variant]]\nname = 'days'\nfit.time = 'days'\n"
    )
    study = sccs.Study.load(tmp_path / "study.toml")
    fit = study.fit(warn=False)
    assert fit.cases.time == "continuous"
    assert study.fit_variants(main=fit).fits["days"].cases.time == "days"
    assert "time='continuous'" in sccs.export.code(MODEL.fit(fit.cases, warn=False))


def test_an_open_end_lasts_until_the_end_of_the_study():
    periods = ["1,2020-01-01,9999-12-31", "2,2020-01-01,"]
    cases = read(export(observation_period=periods))
    assert last_days(cases) == [274, 274]
    assert last_days(sccs.select_events(cases, until="2020-12-31")) == [365, 365]


def test_an_open_start_lasts_from_the_start_of_the_study():
    cases = read(export(observation_period=["1,1900-01-01,2020-12-31", "2,2020-02-01,2020-12-31"]))
    assert str(cases.dates[0]) == "2020-02-01" and "open start" in noticed(cases)
    assert str(sccs.select_events(cases, from_="2019-01-01").dates[0]) == "2019-01-01"


def born_as(spelling):
    """People of many years of birth, with doses and events on the same days of their years."""
    random, size = np.random.default_rng(1), 120
    born = [
        spelling.format(year=2015 + n % 4, month=1 + n % 12, day=2 + n % 13) for n in range(size)
    ]
    dose = 100 + 365 * (np.arange(size) % 4) + random.integers(0, 10, size)
    return read(population(born, random.integers(0, 1460, size), dose, 1459))


@pytest.mark.parametrize(
    ("spelling", "days"),
    [
        ("{year},{month},{day},", 0),
        ("{year},,,{year}-{month:02}-{day:02} 00:00:00", 0),
        ("{year},{month},,", 30),
        ("{year},{month},1,", 30),
        ("{year},{month},,{year}-{month:02}-01 00:00:00", 30),
        ("{year},,,", 365),
        ("{year},,,{year}-06-15 00:00:00", 365),
        ("{year},1,1,", 365),
    ],
)
def test_a_birth_that_the_database_imputed_is_rough_too(spelling, days):
    cases = born_as(spelling)
    assert age_precision(cases) == days and ("rough ages" in noticed(cases)) == bool(days)


def test_imputed_births_raise_no_caution_about_ages():
    """Each year's children have a dose in one week, so imputed ages alone are alike."""
    model = sccs.Model(sccs.Exposure("11", windows=[(0, 27)]))
    rough = born_as("{year},,,")
    as_exact = born_as("{year},7,3,")
    assert "of age" in str(model.fit(as_exact, warn=False))
    fit = model.fit(rough, warn=False)
    assert "of age" not in str(fit) and "same age" not in str(fit)
    evidence = fit.check().table().set_index("check").loc["alignment"]
    assert "same age" not in evidence.evidence


def test_age_groups_are_no_finer_than_the_births_allow():
    def fit(cases, **age):
        return sccs.Model(sccs.Exposure("11", windows=[(0, 27)]), sccs.Age(**age)).fit(
            cases, warn=False
        )

    by_year, by_month = born_as("{year},,,"), born_as("{year},{month},,")
    for age in ({"cuts": [1500, 1530]}, {"semiparametric": True}):
        with pytest.raises(sccs.InputError, match="known only to the year"):
            fit(by_year, **age)
    assert np.diff(equal_groups(by_year, 30, are_ages=True)).min() >= 365
    assert fit(by_month, cuts=[1500, 1530]).converged
    assert fit(by_year, cuts=["4 years", "5 years"]).converged
