"""Several analyses of one study, fitted side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..._data.cases.cases import Cases
from ..._data.cases.selection import select_afresh
from ..._data.cases.workers import stand_ins
from ..._estimation.core.specification import Specification
from ..._results.results import Results
from ..._support.errors import InputError
from ..._support.notices import Notice
from ..._support.parallel import Executor, each

MAIN = "Main analysis"


@dataclass(frozen=True, eq=False)
class Job:
    model: Specification
    cases: Cases  # shared with other jobs; their own selection is lifted
    selection: Mapping[str, Any]
    is_needed: bool = False  # whether its failure is an error, and not a row


def fit_jobs(jobs: Sequence[Job], executor: Executor) -> list[Results | Notice]:
    """Each job's results, or why it has none."""
    columns = [
        name for job in jobs for name in (*job.model.covariates, *job.selection.get("where", ()))
    ]
    timed = [name for job in jobs for name in job.model.timed_data(job.cases)]
    tables = (pair for job in jobs for pair in stand_ins(job.cases, columns, timed))
    work = partial(_fit, jobs)
    return each(work, range(len(jobs)), executor, "Fitting the variants", stand_ins=tables)


def _fit(jobs: Sequence[Job], index: int) -> Results | Notice:
    job = jobs[index]
    try:
        results = Results.of(job.model, select_afresh(job.cases, job.selection))
        _ = results.estimate_warnings  # they can take further fits, which belong on the executor
    except InputError as error:
        if job.is_needed:
            raise
        return error.notice
    return results
