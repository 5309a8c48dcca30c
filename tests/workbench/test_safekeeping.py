"""No output replaces an input or opens a file up, and workers get only what they need."""

import os
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from sccs_workbench._cli.command import command_parser, run_command

SECRET = "Rosewood Lane"
COLUMNS = {"case": "case", "start": "start", "end": "end", "event": "event"}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(3)
    rows = pd.DataFrame({"case": range(150), "start": 1, "end": 400})
    return rows.assign(
        event=rng.integers(1, 401, 150),
        mmr=rng.integers(30, 300, 150),
        sex=rng.choice(["F", "M"], 150),
        kind=rng.choice(["a", "b"], 150),
        street=[f"{n % 3} {SECRET}" for n in range(150)],
    )


def study_of(file, folder=".", **more):
    exposure = {"name": "mmr", "start": "mmr", "windows": [[0, 41]]}
    settings = {"data": {"file": file, **COLUMNS}, "exposure": [exposure], **more}
    return sccs.Study.from_dict(settings, folder=folder)


class Watched(ThreadPoolExecutor):
    """It keeps all that a worker would receive."""

    received = b""

    def submit(self, function, *arguments):
        self.received += pickle.dumps(arguments)
        return super().submit(function, *arguments)


def curve_fit(cases):
    return sccs.Model(sccs.Exposure("mmr", smooth=(0, 30), knots=5), smoothing="reml").fit(cases)


JOBS = {
    "screen": lambda cases, workers: sccs.screen(
        sccs.Model(sccs.Exposure("*", windows=[(0, 41)])), cases, executor=workers
    ),
    "scan": lambda cases, workers: curve_fit(cases).scan("mmr", redraws=19, executor=workers),
    "sensitivity": lambda cases, workers: curve_fit(cases).sensitivity(
        "mmr", knots=[6], lambdas=[], last_days=[], executor=workers
    ),
    "lags": lambda cases, workers: sccs.Model(
        sccs.Exposure("mmr", lagged=(0, 5)), folds=2, bootstrap=40
    ).fit(cases, executor=workers),
}


@pytest.mark.filterwarnings("ignore::sccs_workbench.EstimationWarning")
@pytest.mark.parametrize("job", JOBS)
def test_workers_get_no_column_that_the_model_does_not_use(table, job):
    cases = sccs.read_cases(table, **COLUMNS, exposures="mmr", type="kind")
    with Watched(1) as workers:
        JOBS[job](cases, workers)
    assert workers.received
    assert SECRET.encode() not in workers.received


@pytest.mark.filterwarnings("ignore::sccs_workbench.EstimationWarning")
@pytest.mark.parametrize("job", ["scan", "sensitivity", "lags"])
def test_workers_get_no_dose_of_an_exposure_that_the_model_does_not_use(table, job):
    cases = sccs.read_cases(table.assign(other=777), **COLUMNS, exposures=["mmr", "other"])
    days = cases.events.episodes["other"].start[:2].tobytes()
    assert days in pickle.dumps(cases)
    with Watched(1) as workers:
        JOBS[job](cases, workers)
    assert workers.received
    assert days not in workers.received


def test_attributes_that_no_variant_uses_stay_here_and_are_in_each_fit(table):
    exposure = {"name": "mmr", "start": "mmr", "windows": [[0, 41]], "attributes": {"lot": "kind"}}
    study = study_of("cases.csv", exposure=[exposure])
    variants = {"Women": {"select": {"where": {"sex": "F"}}}}
    with Watched(1) as workers:
        fit = study.fit_variants(table, variants=variants, executor=workers).fits["Women"]
    assert study.cases(table).events.episodes["mmr"].attributes.tobytes() not in workers.received
    codes, levels = fit.cases.attribute("mmr", "lot")
    assert [levels[code] for code in codes] == table.kind[table.sex == "F"].tolist()


def test_variants_return_from_workers_with_their_whole_tables(table):
    variants = {
        "Women": {"select": {"where": {"sex": "F"}}},
        "By kind": {"exposure": {"mmr": {"by": "kind"}}},
    }
    study = study_of("cases.csv")
    with Watched(1) as workers:
        there = study.fit_variants(table, variants=variants, executor=workers)
    here = study.fit_variants(table, variants=variants)
    assert SECRET.encode() not in workers.received
    assert len(there.fits) == 3
    for name, fit in there.fits.items():
        pd.testing.assert_frame_equal(fit.effects(), here.fits[name].effects())
        pd.testing.assert_frame_equal(fit.cases.table, here.fits[name].cases.table)
        assert "street" in fit.cases.covariates


def test_variants_run_beside_a_correction_that_drops_recurrences(table):
    recurrent = pd.concat([table, table.head(9).assign(event=400)])
    study = study_of("cases.csv", fit={"correction": "event-dependent-exposure"})
    study = study.with_variant("Uncorrected", remove=["fit.correction"])
    main = study.fit(recurrent, warn=False)
    fits = study.fit_variants(main=main).fits
    assert [fit.cases.n_events for fit in fits.values()] == [150, 159]
    assert main.cases.options == study.cases(recurrent).options


def test_the_finding_says_when_types_are_merged(table):
    cases = sccs.read_cases(table, **COLUMNS, exposures="mmr", type="kind")
    for by, is_merged in ((None, True), ("type", False)):
        fit = sccs.Model(sccs.Exposure("mmr", windows=[(0, 41)], by=by)).fit(cases)
        assert ("The 2 types of event were analysed as one outcome." in fit.finding) == is_merged
    model = sccs.Model(sccs.Exposure("mmr", windows=[(0, 41)]))
    assert "one outcome" not in sccs.compare_types(model, cases).finding


@pytest.mark.parametrize(("strengths", "step"), [((2.5, 5), "unit"), (("high", "low"), "rank")])
def test_the_finding_says_whether_a_trend_is_by_unit_or_by_rank(table, strengths, step):
    table = table.assign(strength=np.resize(strengths, len(table)))
    exposures = {"mmr": {"start": "mmr", "attributes": {"strength": "strength"}}}
    cases = sccs.read_cases(table, **COLUMNS, exposures=exposures)
    model = sccs.Model(sccs.Exposure("mmr", windows=[(0, 41)]), sccs.Trend("mmr", "strength"))
    assert f"for each {step} more of strength" in model.fit(cases, warn=False).finding


@pytest.mark.parametrize("output", ["export/person.csv", "export/parts/drug_era_2.csv", "link.csv"])
def test_no_table_of_an_export_is_overwritten(tmp_path, capsys, output):
    (tmp_path / "export" / "parts").mkdir(parents=True)
    for name in ("person.csv", "parts/drug_era_2.csv"):
        (tmp_path / "export" / name).write_text("kept")
    (tmp_path / "link.csv").symlink_to(tmp_path / "export" / "person.csv")
    (tmp_path / "study.toml").write_text(
        '[omop]\nfolder = "export"\noutcomes = [1]\n[[exposure]]\nname = "*"\nwindows = [[0, 7]]\n'
    )
    command = ["screen", str(tmp_path / "study.toml"), "--out", str(tmp_path / output)]
    assert run_command(command_parser(), [*command, "--overwrite"]) == 2
    assert "is part of the study" in capsys.readouterr().err
    assert (tmp_path / output).read_text() == "kept"


def test_a_study_is_not_saved_over_its_data(tmp_path):
    (tmp_path / "cases.csv").write_text("kept")
    with pytest.raises(sccs.InputError, match="is part of the study"):
        study_of("cases.csv", tmp_path).save(tmp_path / "cases.csv", overwrite=True)
    assert (tmp_path / "cases.csv").read_text() == "kept"


@pytest.mark.parametrize("mode", [0o600, 0o660])
def test_a_replaced_file_keeps_its_permissions(tmp_path, mode):
    file = tmp_path / "report.html"
    file.write_text("old")
    file.chmod(mode)
    before = file.stat().st_mode
    sccs.export.save(file, "new", overwrite=True)
    assert (file.read_text(), file.stat().st_mode) == ("new", before)


def test_reading_in_threads_leaves_the_filters_of_warnings_alone(table, tmp_path):
    table.to_excel(tmp_path / "cases.xlsx", index=False)
    sccs.read_table(tmp_path / "cases.xlsx")
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as threads:
        tables = list(threads.map(sccs.read_table, [tmp_path / "cases.xlsx"] * 8))
    assert [len(read) for read in tables] == [150] * 8
    assert warnings.filters == before


def test_a_closed_pipe_ends_the_command_quietly(table, tmp_path):
    table.to_csv(tmp_path / "cases.csv", index=False)
    study_of("cases.csv", tmp_path).save(tmp_path / "study.toml")
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "sccs_widgets", "fit", str(tmp_path / "study.toml")]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")
