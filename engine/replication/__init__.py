"""The papers' findings, computed afresh and set beside what was published."""

from collections.abc import Sequence

from engine.core.errors import MacroscapeError, unknown
from engine.core.parallel import Progress
from engine.replication import (
    adrian_boyarchenko_giannone,
    adrian_boyarchenko_giannone_forecasts,
    alessandri_mumtaz,
    alessandri_mumtaz_forecasts,
    guerron_khazanov_zhong,
    kanazawa,
    wang_oka_zhu,
)
from engine.replication.study import Report, Study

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
    )
}


def replicate(names: Sequence[str] = (), progress: Progress | None = None) -> list[Report]:
    """Run these studies, or all of them. One that cannot run says why, and the others go on."""
    for name in names:
        if name not in STUDIES:
            raise unknown("study", name, STUDIES)
    studies, reports = [STUDIES[name] for name in dict.fromkeys(names or STUDIES)], []
    for study in studies:
        try:
            reports.append(Report(study, tuple(study.run())))
        except MacroscapeError as error:
            reports.append(Report(study, (), str(error)))
        if progress:
            progress(len(reports), len(studies))
    return reports
