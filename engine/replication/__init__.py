"""The papers' findings, computed afresh and set beside what was published."""

from collections.abc import Sequence
from functools import partial

from engine.core.errors import MacroscapeError, unknown
from engine.core.parallel import Progress
from engine.replication import (
    adrian_boyarchenko_giannone,
    adrian_boyarchenko_giannone_forecasts,
    alessandri_mumtaz,
    alessandri_mumtaz_constraint,
    alessandri_mumtaz_forecasts,
    guerron_khazanov_zhong,
    guerron_khazanov_zhong_monte_carlo,
    kanazawa,
    kanazawa_monte_carlo,
    wang_oka_zhu,
)
from engine.replication.study import Exhibit, Finding, Plan, Report, Study

STEPS = 1000  # of progress, in each study
STUDIES: dict[str, Study] = {
    study.name: study
    for study in (
        adrian_boyarchenko_giannone.STUDY,
        adrian_boyarchenko_giannone.APPENDIX,
        adrian_boyarchenko_giannone_forecasts.STUDY,
        wang_oka_zhu.STUDY,
        alessandri_mumtaz.STUDY,
        alessandri_mumtaz.ANNEX,
        kanazawa.STUDY,
        alessandri_mumtaz_forecasts.STUDY,
        alessandri_mumtaz_forecasts.ANNEX,
        guerron_khazanov_zhong.CREDIT,
        guerron_khazanov_zhong.SHADOW_RATE,
        kanazawa_monte_carlo.STUDY,
        guerron_khazanov_zhong_monte_carlo.STUDY,
        alessandri_mumtaz_constraint.STUDY,
        alessandri_mumtaz_forecasts.PREMIUM,
    )
}


def chosen(names: Sequence[str]) -> list[Study]:
    """The studies with these names, or all of them."""
    for name in names:
        if name not in STUDIES:
            raise unknown("study", name, STUDIES)
    return [STUDIES[name] for name in dict.fromkeys(names or STUDIES)]


def replicate(
    names: Sequence[str] = (),
    progress: Progress | None = None,
    *,
    full: bool = False,
    scheduler: str | None = None,
) -> list[Report]:
    """Run these studies, or all of them. One that cannot run says why, and the others go on.

    Parameters
    ----------
    names
        Keys of `STUDIES`.
    progress
        Called with the steps done and their total.
    full
        Give the Monte Carlo experiments the papers' own sizes, which takes hours or more.
    scheduler
        The address of a Dask cluster, for those experiments' replications.

    Returns
    -------
    list of Report
        Each has its `findings` and `exhibits`, or the reason why it was `skipped`.

    Examples
    --------
    >>> (report,) = replicate(["borrowing-constraint"])
    >>> report.findings[0].source
    'Table 1'
    """
    studies, reports = chosen(names), []

    def advance(place: int, done: int, total: int) -> None:
        if progress:
            progress(STEPS * place + STEPS * done // total, STEPS * len(studies))

    for place, study in enumerate(studies):
        reports.append(_report(study, Plan(full, scheduler, partial(advance, place))))
        advance(place, 1, 1)
    return reports


def _report(study: Study, plan: Plan) -> Report:
    try:
        found = list(study.run(plan) if study.experiment else study.run())
    except MacroscapeError as error:
        if study.experiment:  # it needs no data, so the fault is the cluster's
            raise
        return Report(study, (), str(error))
    findings = tuple(one for one in found if isinstance(one, Finding))
    return Report(study, findings, None, tuple(one for one in found if isinstance(one, Exhibit)))
