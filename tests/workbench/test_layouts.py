"""Each layout of the same data gives the same fit, and nothing is dropped silently."""

import runpy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from support import COLUMNS, read, sample, says

seeds = st.integers(0, 1000)
MODEL = sccs.Model(
    sccs.Exposure("x", smooth=(0, 30), knots=6, lambda_=100, by="dose"),
    sccs.Age(smooth=True, knots=5),
)
DOSES = {"x": ["x", "x2"]}
PERIODS = {"case": "case", "start": "start", "end": "end"}
LONG = {"case": "case", "name": "drug", "start": "day"}


def events(seed):
    table = sample(120, seed, events=lambda rng, n: rng.integers(1, 3, n)).table.astype(float)
    return table.assign(x2=(table.x + 10 + table.case % 50).where(table.case % 3 > 0))


def assert_same(one, other):
    one, other = MODEL.fit(one), MODEL.fit(other)
    assert (one.cases.n_cases, one.cases.n_events) == (other.cases.n_cases, other.cases.n_events)
    assert one.loglik == pytest.approx(other.loglik, abs=1e-5)
    np.testing.assert_allclose(one.curve("x", 2), other.curve("x", 2), rtol=1e-4)


@settings(max_examples=15)
@given(seeds, st.integers(-50_000, 50_000))
def test_row_order_names_and_a_shift_in_time_change_nothing(seed, shift):
    table = events(seed)
    moved = (
        (table + shift)
        .assign(case=[f"p{n * 7919 % 1009:.0f}" for n in table.case])
        .sample(frac=1, random_state=seed)
    )
    assert_same(read(table, exposures=DOSES), read(moved, exposures=DOSES))


@settings(max_examples=8)
@given(seeds)
def test_each_layout_gives_the_same_fit(seed):
    table = events(seed)
    expected, people = (
        read(table, exposures=DOSES),
        table.drop_duplicates("case").drop(columns="event"),
    )
    stacked = pd.concat([table, table.assign(x=table.x2).dropna(subset="x")]).drop(columns="x2")
    assert_same(expected, read(stacked))
    wide = people.join(
        table.assign(n=table.groupby("case").cumcount()).pivot(
            index="case", columns="n", values="event"
        ),
        on="case",
    )
    assert_same(expected, sccs.read_cases(wide, **PERIODS, event=["1", "0"], exposures=DOSES))
    doses = people.melt("case", ["x", "x2"], value_name="day").dropna().assign(drug="x")
    overlapping = pd.concat([people.assign(end=100), people.assign(start=80)])
    separate = sccs.read_cases(
        table[["case", "event"]],
        case="case",
        event="event",
        observation={"file": overlapping.to_csv().encode(), **PERIODS},
        exposure_table={"file": doses.sample(frac=1, random_state=seed), **LONG},
    )
    assert_same(expected, separate)


@pytest.mark.parametrize(
    "ids", [["9007199254740993123", "9007199254740993124"], ["007", "7"], ["1.1", "1.10"]]
)
def test_identifiers_neither_merge_nor_split(ids, tmp_path):
    table = pd.DataFrame({"case": [*ids, ids[0]], "start": 1, "end": 9, "event": [2, 3, 4]})
    table.to_excel(tmp_path / "cases.xlsx")
    for source in (table, table.to_csv().encode(), tmp_path / "cases.xlsx"):
        assert sccs.read_cases(source, **COLUMNS).n_cases == 2


def test_identifiers_that_have_lost_digits_are_refused(tmp_path):
    table = pd.DataFrame(
        {"case": [9007199254740993123, 9007199254740993124], "start": 1, "end": 9, "event": 2}
    )
    table.to_excel(tmp_path / "cases.xlsx")
    assert read(table).n_cases == 2
    small = table.assign(case=np.float32([16777217, 16777218]))
    for source in (
        table.astype(float),
        table.astype(float).to_csv().encode(),
        tmp_path / "cases.xlsx",
        small,
    ):
        with pytest.raises(sccs.InputError, match="lost digits"):
            sccs.read_cases(source, **COLUMNS)


def test_a_spreadsheets_error_is_not_an_identifier():
    table = pd.DataFrame({"case": ["a", "#REF!", "#REF!"], "start": 1, "end": 9, "event": 2})
    with pytest.raises(sccs.InputError, match=r"'case' has a spreadsheet's error.*#REF!"):
        sccs.read_cases(table.to_csv(index=False).encode(), **COLUMNS)


def test_identifiers_spelled_otherwise_in_another_table_are_refused():
    table = {"case": ["007", "12"], "start": 1, "end": 9, "event": 2}
    with pytest.raises(sccs.InputError, match="leading zeros"):
        read(
            table,
            exposure_table={"file": pd.DataFrame({"case": [7, 12], "drug": "a", "day": 3}), **LONG},
        )


@pytest.mark.parametrize("separate", [False, True])
def test_a_person_with_two_periods_is_one_case_whose_gap_is_not_observed(separate):
    rows = pd.DataFrame({"case": 1, "start": [1, 21], "end": [10, 25], "event": 22, "x": 9})
    options = (
        {"observation": {"file": rows, **PERIODS}} if separate else {"start": "start", "end": "end"}
    )
    cases = sccs.read_cases(rows, case="case", event="event", exposures="x", **options)
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 13)])).fit(cases)
    assert (cases.n_cases, cases.n_events) == (1, 1)
    assert fit.loglik == pytest.approx(-np.log(4), abs=1e-6)  # days 9, 10, 21 and 22


def test_a_dose_before_observation_and_events_on_the_first_and_last_day():
    cases = read({"case": [1, 2, 3], "start": 11, "end": 20, "event": [11, 20, 13], "x": 5})
    effect = sccs.Model(sccs.Exposure("x", windows=[(0, 7)])).fit(cases).effects().iloc[0]
    assert effect.ri == pytest.approx((1 / 2) / (2 / 8), rel=1e-5)


def test_an_end_before_its_start_is_named():
    with pytest.raises(sccs.InputError, match=r"'end' comes before 'start'.*row 3"):
        sccs.read_cases(b"case,start,end,event\n1,1,9,2\n2,9,1,2", **COLUMNS)


def test_a_leap_day_and_dates_before_1970_count_as_days():
    rows = b"case,start,end,event,x\n1,1968-02-27,1968-03-02,1968-02-29,1968-02-28\n"
    rows += b"2,1969-12-30,1970-01-03,1970-01-02,1969-12-31"
    fit = sccs.Model(sccs.Exposure("x", windows=[(1, 1)])).fit(
        sccs.read_cases(rows, **COLUMNS, exposures="x")
    )
    assert fit.effects().ri[0] == pytest.approx(4, rel=1e-5)


@pytest.mark.parametrize(
    "season", [sccs.Season(smooth=True), sccs.Season(cuts=["01-01", "04-01", "07-01"])]
)
def test_a_single_month_under_a_season_term(season):
    exposure = sccs.TrueExposure("x", 3, days=(0, 5))
    cases = sccs.simulate(400, exposure, observation=(1, 30), births=("2021-04-30", "2021-04-30"))
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 5)]), season).fit(cases)
    assert fit.effects().lower[0] < 3 < fit.effects().upper[0] < 5
    assert says(fit, "season", "obody is observed")


def test_person_days_past_32_bits():
    size = 70_000
    table = pd.DataFrame(
        {
            "case": range(size),
            "start": 1,
            "end": 32_000,
            "x": 100,
            "event": np.resize([150, 9000], size),
        }
    )
    cases = read(table.astype(dict.fromkeys(["start", "end", "x", "event"], np.int16)))
    assert size * 32_000 > 2**31
    assert sccs.Model(sccs.Exposure("x", windows=[(0, 999)])).fit(cases).effects().ri[
        0
    ] == pytest.approx(31)


@given(
    st.lists(
        st.tuples(st.integers(1, 5), st.none() | st.integers(0, 12), st.sampled_from("ab")),
        max_size=15,
    ),
    st.sampled_from([False, "each"]),
)
def test_every_row_is_accounted_for_and_no_count_goes_up(drawn, first):
    table = pd.DataFrame([(9, 5, "a"), *drawn], columns=["case", "event", "type"]).assign(
        start=1, end=10
    )
    doses = pd.DataFrame({"case": [9, 1, 2, 77], "drug": "d", "day": 2})
    cases = read(
        table,
        type="type",
        first_event_only=first,
        types=["a"],
        exposure_table={"file": doses, **LONG},
    )
    attrition, left_out = cases.attrition(), cases.left_out()
    assert (attrition[["events", "cases"]].diff().dropna() <= 0).all(axis=None)
    for name, rows in [("data", table), ("exposure_table", doses)]:
        own = attrition[attrition.table == name]
        assert own.rows.iloc[-1] + (left_out.table == name).sum() == own.rows.iloc[0] == len(rows)
        assert own.rows_left_out.sum() == (left_out.table == name).sum()
    kept = table.drop(index=left_out.row[left_out.table == "data"])
    assert len(kept.drop_duplicates()) == cases.n_events


def test_omop_tables_equal_the_plain_layout(tmp_path):
    table = sample(150, births=("1950-01-01", "1990-01-01")).table.astype({"x": float, "case": int})
    table["case"] += 10**18

    def dates(days):
        return table.birth + pd.to_timedelta(days.astype(float), unit="D")

    person = {"person_id": table.case}
    born = {f"{part}_of_birth": getattr(table.birth.dt, part) for part in ("year", "month", "day")}
    pd.DataFrame({**person, **born, "gender_concept_id": 8507 + table.case % 2 * 25}).rename(
        columns=str.upper
    ).to_csv(tmp_path / "PERSON.csv")
    period = {
        "observation_period_start_date": dates(table.start),
        "observation_period_end_date": dates(table.end),
    }
    pd.DataFrame({**person, **period}).to_parquet(tmp_path / "observation_period.parquet")
    eras = pd.DataFrame(
        {
            **person,
            "drug_concept_id": 11,
            "drug_era_start_date": dates(table.x),
            "drug_era_end_date": dates(table.x + 9),
        }
    ).dropna()
    pd.concat([eras, eras[:4].assign(drug_concept_id=12)]).to_csv(tmp_path / "drug_era.csv.gz")
    conditions = pd.DataFrame(
        {
            **person,
            "condition_concept_id": 21 + table.case % 2,
            "condition_era_start_date": dates(table.event),
        }
    )
    pd.concat([conditions, conditions[:7].assign(condition_concept_id=99)]).to_csv(
        tmp_path / "condition_era.csv"
    )

    cases = sccs.read_omop(tmp_path, outcomes={"a fit": [21, 22]}, drugs={"x": 11})
    model = sccs.Model(
        sccs.Exposure("x", windows=[(0, 30)]),
        sccs.Age(cuts=[90], by="gender_concept_id"),
        sccs.Season(cuts=["01-01", "07-01"]),
    )
    fit = model.fit(cases)
    assert fit.loglik == pytest.approx(
        model.fit(read(table.assign(gender_concept_id=table.case % 2), birth_date="birth")).loglik
    )
    assert cases.left_out().reason.value_counts().to_dict() == {
        "Not an outcome": 7,
        "Not one of the drugs": 4,
    }
    sccs.Study.from_model(model, cases).save(tmp_path / "study.toml")
    assert sccs.Study.load(tmp_path / "study.toml").fit().to_dict() == fit.to_dict()
    sccs.export.save(tmp_path / "again.py", sccs.export.code(fit))
    assert runpy.run_path(tmp_path / "again.py")["fit"].loglik == fit.loglik
    with pytest.raises(sccs.InputError, match="concept 5"):
        sccs.read_omop(tmp_path, outcomes=5)


def test_a_number_that_only_the_events_write_with_an_exponent_is_not_passed_over():
    events = b"case,start,end,event\n1e+05,1,99,40\n2,1,99,50"
    doses = {"file": b"id,drug,day\n100000,a,30\n2,a,30", "case": "id", "name": "drug"}
    with pytest.raises(sccs.InputError) as error:
        sccs.read_cases(events, **COLUMNS, exposure_table=doses | {"start": "day"})
    assert error.value.code == "ids spelled otherwise"


def test_each_step_of_the_attrition_has_a_code_beside_its_words():
    rows = b"case,start,end,event\n1,1,99,40\n1,1,99,40\n2,1,99,\n3,1,99,50\n3,1,99,60"
    cases = sccs.read_cases(rows, **COLUMNS, first_event_only=True, warn=False)
    assert [stage.code for stage in cases.stages[:3]] == ["read", "no event", "same event"]
    assert all(stage.code for stage in cases.stages)
    assert [stage.is_merged for stage in cases.stages] == [False, False, True, False]
    assert [stage.reason for stage in cases.stages] == cases.attrition().step.tolist()
    assert [stage.rows_left for stage in cases.stages] == [5, 4, 3, 2]


def test_a_column_is_spare_unless_a_role_names_it():
    rows = pd.DataFrame({"case": [1, 2], "first": 1, "last": 99, "event": 40, "X": [30, 35]})
    columns = {"case": "case", "start": "first", "end": "last", "event": "event"}
    cases = sccs.read_cases(rows.assign(start=["a", "b"]), **columns, exposures="x")
    assert cases.covariates == ("start",)
