"""The words with which publishers head their columns, in the languages that the reader knows."""

import re
from collections.abc import Callable

from engine.data.reading.date_candidates import plain, text_of
from engine.data.reading.options import Cell


def label(cell: Cell) -> str:
    """A cell as a name."""
    return " ".join(text_of(cell).split())


def _heading(pattern: str) -> Callable[[Cell], bool]:
    """A test of a heading, which sees `OBS_VALUE` and `obsValue` alike as `obs value`."""
    search = re.compile(pattern).search

    def matches(cell: Cell) -> bool:
        words = re.sub("(?<=[a-z])(?=[A-Z])|_", " ", text_of(cell)[:200])
        return bool(search(plain(words)))

    return matches


_YEAR = "years?|yr|yyyy|jahr|annees?|ann?o|jaar|ar|rok|vuosi|年"
_QUARTER = "q|qq|qtr|quarters?|quartal|trim(estre)?|kwartaal|kvartal|vierteljahr"
_MONTH = "m|mm|mo|mon|mth|months?|monat|mois|mese?|maand|manad|maned|月"
_PERIOD = "per|period[eo]?|sub ?period|time|zeit(raum)?|tid"

is_year = _heading(f"^({_YEAR})$")
is_quarter = _heading(rf"^({_QUARTER})\.?$")
is_month = _heading(rf"^({_MONTH})\.?$")
is_day = _heading("^(d|dd|day|tag|jour|dia|giorno|dag|日)$")
is_period = _heading(f"^({_PERIOD})$")
is_date = _heading(
    "date|datum|fecha|period|time|quarter|month|week|year|yyyy"
    f"|^({_YEAR}|{_QUARTER}|{_MONTH}|{_PERIOD}|day|dat[ao]|obs|y[qm]|t[qmd]|日付|日期)$"
)
# Rows of names that have no word for the dates in their corner.
is_identifier = _heading("^(cdid|series id|code|mnemonic|ticker)$")
is_publication = _heading(r"releas|publi[sck]|vintage|veroffentl|announce|\bpub\b")
_is_stamp = _heading(
    r"real ?time|\bas ?(of|at)\b|update|revis|retriev|download|extract|export(ed| date)|issued"
    r"|edition|version|modified|created|loaded|embargo|\bstand\b|aktualis|mise a jour|actualiz"
    r"|valid (from|to)|forecast date|survey date|report(ed| date)|available"
)
is_clock = _heading(
    r"(date|datum|stamp|(?<!full.)(?<!part.)\btime|updated?|released?|published|vintage| at)$"
)
is_expiry = _heading(r"\b(end|until|to|next)\b")
is_change = _heading("chang|effect|decision|anderung|gultig|vigueur|vigencia")
is_policy_rate = _heading(
    r"\b(policy|bank|base|key|repo|discount|target|cash|official|refinancing) rate"
    r"|^rate$|facility|leitzins|basiszins|taux directeur"
)
# Rows that describe the series, above or below their names.
is_detail = _heading(
    r"\bunits?\b|release|update|export|download|source|frequency|format|decimals|categor|comment"
    r"|\b(start|end|first|last)\b.*(date|period)|einheit|dimension|\bstand\b|quelle|^\.(?!excel)|:$"
)
is_key = _heading(
    r"^((series|variable|indicator|country|location|geo|ref.area|subject|measure|unit)"
    r"( ?(id|code|name))?|id|key|name)(:|$)"
)
is_frequency = _heading("^freq(uency)?(:|$)")
is_flag = _heading("status|flag|footnote|remark|comment")
is_observation = _heading("^obs value(:|$)")
is_counter = _heading(
    r"^(|unnamed: 0|index|level 0|n[or]?\.?|#|id|t|x|v1|\.+1|obs\w*( n\w*\.?)?"
    r"|(line|row|seq|serial)( ?(n\w*\.?|id|names))?|zeile|ligne|lfd\.? nr\.?)$"
)
is_contents = _heading(
    r"^(index|(table of )?contents?|toc|cover|read ?me|notes?|about|info\w*|meta ?data|summary"
    r"|overview|documentation|inhalt\w*|sommaire|indice|legend|sources?|series list)\b"
)
is_extent = _heading(
    r"^(series |data )?(start|end|begin|first|last|from)s?( (date|period|obs\w*\.?))?$"
    r"|^(no\.?|number)( of)? obs|^(sheet|tab|table|worksheet)( name| no\.?)?$"
)


def is_release(cell: Cell) -> bool:
    """Whether dates under this heading say when a value was known, and not what it measures."""
    return is_publication(cell) or _is_stamp(cell)
