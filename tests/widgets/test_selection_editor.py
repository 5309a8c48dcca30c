"""What is typed under "Select cases, time and events" reaches the study as it was meant."""

import datetime

import pandas as pd

import sccs_workbench as sccs
from driver import Driver
from support import read

ROWS = pd.DataFrame(
    {
        "case": range(6),
        "start": "2021-01-01",
        "end": "2021-12-31",
        "event": [f"2021-{month:02}-10" for month in (2, 3, 6, 7, 10, 11)],
        "x": "2021-02-01",
        "site": ["01", "1"] * 3,
    }
)


def test_study_periods_and_a_code_with_a_leading_zero():
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 13)]))
    page = Driver(model.fit(read(ROWS)))
    page.tab("Data")
    page.unfold()
    typed = "2021-01-01 to 2021-03-31, 2021-10-01 to 2021-12-31"
    page.set("select.periods", typed)
    assert page.study["select"]["periods"][1][0] == datetime.date(2021, 10, 1)
    assert page.state.fit.cases.ids.tolist() == [0, 1, 4, 5]
    page.set("select.add", "site")
    page.set("select.where.site", "01")
    assert page.study["select"]["where"] == {"site": "01"}
    assert page.state.fit.cases.ids.tolist() == [0, 4]
