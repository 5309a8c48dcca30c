"""Screening, and the same numbers on every executor. The Dask cluster is real, and on loopback."""

import os
import signal
import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, get_task_stream

import sccs_workbench as sccs
import trials
from sccs_workbench import simulations
from sccs_workbench.frontend.commands import command_parser, run_command
from support import sample

MODEL = sccs.Model(sccs.Exposure("*", smooth=(0, 20), knots=8), sccs.Age(cuts=[120, 240]))


@cache
def cases():
    return trials.screening_cases(0)


def screen_one_outcome(model=MODEL, **options):
    return sccs.screen(model, cases(), outcomes=["outcome 0"], **options)


@pytest.fixture(scope="module")
def undisturbed():
    return screen_one_outcome()


@pytest.fixture(scope="module")
def client():
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster, set_as_default=False) as started,
    ):
        yield started


def test_planted_signals_are_found_and_a_pair_that_fails_says_why():
    table = sccs.screen(MODEL, cases())
    planted = table.exposure.str[5:] == table.outcome.str[8:]
    assert len(table) == 200
    assert table.discovery[planted].all()
    unused = table[table.exposure == "drug 19"]
    assert unused.problem.str.contains("nobody is exposed").all()
    assert unused.q_value.isna().all()
    p = table.p_value.dropna().to_numpy()
    by_hand = [min(p[j] * len(p) / (j + 1) for j in range(i, len(p))) for i in range(len(p))]
    np.testing.assert_allclose(table.q_value.dropna(), by_hand)
    top = table.iloc[0]
    alone = MODEL.with_settings(
        terms=[sccs.Exposure(top.exposure, smooth=(0, 20), knots=8), MODEL.terms[1]]
    )
    assert (
        alone.fit(sccs.select_events(cases(), types=[top.outcome])).signal(top.exposure).p_value
        == top.p_value
    )


@pytest.mark.monte_carlo
def test_false_discoveries_stay_at_the_stated_rate():
    results = simulations.replicate(trials.screening, [{"form": "windows"}], runs=5)
    assert results.found.mean() > 0.95
    # One false discovery among eleven is 9%, so five screens give the rate to about 3 points.
    assert results.false.mean() < 0.05 + 2 * 0.03


def test_an_interrupted_screen_does_only_the_rest(tmp_path, undisturbed):
    checkpoint = tmp_path / "progress"

    def interrupt(_, fraction):
        if fraction and fraction >= 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), sccs.on_progress(interrupt):
        screen_one_outcome(checkpoint=checkpoint)
    with checkpoint.open("a") as file:
        file.write('["drug 12", "outc')
    steps = []
    with sccs.on_progress(lambda _, fraction: fraction and steps.append(fraction)):
        table = screen_one_outcome(checkpoint=checkpoint)
    assert len(steps) == 8
    assert table.equals(undisturbed)
    with pytest.raises(sccs.InputError, match="checkpoint"):
        screen_one_outcome(MODEL.with_term("*", knots=9), checkpoint=checkpoint)


def everything(executor):
    data = sample(300)
    scan = (
        sccs.Model(sccs.Exposure("x", smooth=(0, 30)))
        .fit(data)
        .scan("x", redraws=199, executor=executor)
    )
    lagged = sccs.Model(sccs.Exposure("x", lagged=(0, 20)), sccs.Age(smooth=True), bootstrap=40)
    study = simulations.replicate(
        lambda rng: trials.accuracy(rng, "peak", 200), runs=4, executor=executor
    )
    return scan.to_dict(), lagged.fit(data, executor=executor).to_dict(), study.to_dict()


def test_a_seed_gives_the_same_numbers_on_every_executor(client):
    assert everything(None) == everything(2) == everything(client)


def run(*arguments, folder):
    """In a process of its own, which shares no client and no import with the test."""
    command = [sys.executable, "-m", "sccs_widgets", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


def test_the_fit_command_sends_its_variants_to_a_cluster(client, tmp_path, capsys):
    model = sccs.Model(sccs.Exposure("mmr", windows=[(0, 14)]))
    study = sccs.Study.from_model(model, sccs.example().cases(), file=sccs.example().data_file)
    for last in (7, 21):
        study = study.with_variant(f"{last} days", exposure={"mmr": {"windows": [[0, last]]}})
    study.save(tmp_path / "study.toml")
    with get_task_stream(client) as tasks:
        there = run("fit", "study.toml", "--scheduler", client.scheduler.address, folder=tmp_path)
    assert there.returncode == 0, there.stderr
    assert tasks.data
    assert run_command(command_parser(), ["fit", str(tmp_path / "study.toml")]) == 0
    assert there.stdout == capsys.readouterr().out


def test_the_screen_command(client, tmp_path, monkeypatch):
    few = trials.screening_cases(1, drugs=4, outcomes=2)
    few.table.to_csv(tmp_path / "synthetic.csv", index=False)
    sccs.Study.from_model(MODEL, few, file=tmp_path / "synthetic.csv").save(tmp_path / "study.toml")
    command = ["screen", "study.toml", "--out", "table.csv"]
    done = run(*command, "--scheduler", client.scheduler.address, folder=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Screening: 100%" in done.stderr
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "table.csv").q_value, sccs.screen(MODEL, few).q_value
    )
    assert not (tmp_path / "table.csv.progress").exists()
    monkeypatch.chdir(tmp_path)
    assert run_command(command_parser(), command) == 2  # the table is there already


def test_a_cluster_gives_the_same_screen_also_when_a_worker_is_killed(client, undisturbed):
    """It comes last, so that no other test waits for the worker's replacement."""
    assert screen_one_outcome(executor=client).equals(undisturbed)
    workers = list(client.run(os.getpid).values())
    assert len(workers) == 2

    def kill_midway(_, fraction):
        if len(workers) == 2 and fraction and fraction > 0.3:
            os.kill(workers.pop(), signal.SIGTERM if os.name == "nt" else signal.SIGKILL)

    with sccs.on_progress(kill_midway):
        table = screen_one_outcome(executor=client)
    assert len(workers) == 1
    assert table.equals(undisturbed)
