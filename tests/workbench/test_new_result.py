"""A kind of result that the package does not know reaches every export, and so does a screen."""

import io

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from reports import Report
from sccs_workbench import export
from sccs_workbench.frontend.messages import Count, Kind
from sccs_workbench.frontend.results import (
    Column,
    Presentation,
    Role,
    Row,
    Statement,
    Table,
    column,
)
from support import read, sample

WEEKDAYS = {"Monday": 61, "Tuesday": 2, "Wednesday": 43}
BUSIEST = Kind("busiest day", "The busiest day had {events}.", of_design=True)


class Weekdays(Presentation):
    """All that a new kind of result takes."""

    noun = "weekdays"

    def tables(self, request):
        columns = [Column("day", Role.LABEL, "Day"), column("events")]
        rows = [Row({"day": day, "events": events}) for day, events in WEEKDAYS.items()]
        yield Table("weekdays", "Events by weekday.", columns, rows, section="Weekdays")

    def statements(self, request):
        yield Statement([BUSIEST(events=Count(61, "event", cases=40))], style="finding")

    def methods(self, context):
        yield "Further analyses", "Events were counted by weekday."


@pytest.fixture(autouse=True)
def without_pictures(monkeypatch):
    monkeypatch.setattr(export._report, "picture", lambda *_, **__: b"")


@pytest.fixture(scope="module")
def cases():
    table = sample(400).table
    kind = np.select([table.case < 2, table.case % 3 == 0], ["Zanzibar fever", "rash"], "fever")
    return read(table.assign(type=kind), type="type", synthetic=True)


@pytest.fixture(scope="module")
def fit(cases):
    return sccs.Model(sccs.Exposure("x", windows=[(0, 30)])).fit(cases, warn=False)


@pytest.fixture(scope="module")
def screen(cases):
    return sccs.screen(sccs.Model(sccs.Exposure("*", windows=[(0, 30)])), cases)


def test_it_reaches_the_report_and_the_workbook(fit):
    page = Report(export.report(fit, Weekdays()))
    assert page.table("Events by weekday")[1:] == [[day, str(n)] for day, n in WEEKDAYS.items()]
    assert "Weekdays" in page.texts("h2")
    assert "Weekdays: The busiest day had 61 events." in page.texts("p")
    assert "Events were counted by weekday." in page.methods
    sheets = pd.read_excel(io.BytesIO(export.workbook(fit, Weekdays())), sheet_name=None)
    assert dict(sheets["weekdays"].to_numpy()) == WEEKDAYS
    assert "Events by weekday." in sheets["about"].to_numpy()


def test_it_is_masked_without_knowing_of_masks(fit):
    table = export.tables(fit, Weekdays(), mask_below=5)["weekdays"]
    assert list(table.events) == [60, "masked", "masked"]
    page = Report(export.report(fit, Weekdays(), mask_below=5))
    assert [row[1] for row in page.table("Events by weekday")[1:]] == ["60", "masked", "masked"]
    assert "Weekdays: The busiest day had about 60 events." in page.texts("p")


def test_a_screen_is_a_table_and_a_result(screen):
    assert isinstance(screen, pd.DataFrame)
    page = Report(export.report(screen))
    _, *rows = page.table("Each exposure against each outcome")
    top = screen.iloc[0]
    assert rows[0][:4] == [top.exposure, top.outcome, str(top.events), str(top.events_at_risk)]
    assert rows[0][5] == f"{top.ri:.2f} ({top.lower:.2f} to {top.upper:.2f})"
    assert "false discovery rate" in page.methods
    assert sccs.Study.from_toml(page.texts("pre")[0]).model.terms[0].windows == ((0, 30),)
    with pytest.raises(sccs.InputError) as refusal:
        export.report(screen.head(1))
    assert refusal.value.code == "not a result"


def test_a_masked_screen_names_no_rare_outcome(screen, fit):
    assert "Zanzibar" in export.report(screen)
    assert "Zanzibar" not in export.report(screen, mask_below=5)
    assert "Zanzibar" not in export.report(fit, screen, mask_below=5)
    table = export.tables(screen, mask_below=5)["screen"].set_index("outcome")
    assert table.ri["masked"] == "masked"
    assert (table.events == "masked").sum() == 2  # or the total would give the rare one back
    assert set(table.finding) == {"masked"}
