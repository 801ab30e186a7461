"""Simulated countries in the layouts of the OECD's and the ECB's files."""

import numpy as np
import pandas as pd

from engine.data.sources.countries import COUNTRIES, find_country

FLOW = "OECD.SDD.NAD:DSD_NAMAIN1@DF_QNA_EXPENDITURE_GROWTH_OECD(1.1)"
DIMENSIONS = {
    "FREQ": "Q", "ADJUSTMENT": "Y", "REF_AREA": "", "SECTOR": "S1", "COUNTERPART_SECTOR": "S1",
    "TRANSACTION": "B1GQ", "INSTR_ASSET": "_Z", "ACTIVITY": "_Z", "EXPENDITURE": "_Z",
    "UNIT_MEASURE": "PC", "PRICE_BASE": "L", "TRANSFORMATION": "G1", "TABLE_IDENTIFIER": "T0102",
}  # fmt: skip


def simulated(name, first="2006", last=None):
    """Quarterly growth and monthly stress, by default as far as they would be published today."""
    rng = np.random.default_rng(list(name.encode()))
    last = pd.Period(last or pd.Timestamp.today() - pd.Timedelta(days=45), "M")
    months = pd.period_range(first, last, freq="M")
    stress = pd.Series(rng.standard_normal(len(months)), months).ewm(alpha=0.15).mean()
    stress = (1 / (1 + np.exp(2 - 2 * stress))).round(4)
    quarters = pd.period_range(months[0], (months[-1] + 1).asfreq("Q") - 1, freq="Q")
    tight = stress.groupby(months.asfreq("Q")).mean()[quarters]
    return (1 - 4 * tight + 0.7 * rng.standard_normal(len(quarters))).round(6), stress


def oecd_frame(name, growth, **codes):
    """The OECD sends its rows in no order."""
    fields = {"DATAFLOW": FLOW} | DIMENSIONS | {"REF_AREA": COUNTRIES[name].iso3} | codes
    observed = {"TIME_PERIOD": growth.index.strftime("%Y-Q%q"), "OBS_VALUE": growth.to_numpy()}
    after = {"REF_YEAR_PRICE": "", "CONF_STATUS": "F", "DECIMALS": 2, "OBS_STATUS": "A"}
    return pd.DataFrame(fields | observed | after).sample(frac=1, random_state=0)


def oecd(name, growth, **codes):
    return oecd_frame(name, growth, **codes).to_csv(index=False, lineterminator="\r\n").encode()


def oecd_with_labels(frame):
    """As the Data Explorer saves it: after each column of codes, one of labels."""
    columns = {"STRUCTURE": "DATAFLOW", "STRUCTURE_ID": FLOW, "STRUCTURE_NAME": "GDP, by use"}
    labels = {"TIME_PERIOD": "Time period", "OBS_VALUE": "Observation value"}
    for name in frame.columns[1:]:
        label = "" if name in labels else "A label, in words"
        columns |= {name: frame[name], labels.get(name, f"{name.title()} label"): label}
    return pd.DataFrame(columns).to_csv(index=False).encode("utf-8-sig")


def stress_key(name):
    return f"CLIFS.M.{COUNTRIES[name].iso2}._Z.4F.EC.CLIFS_CI.IDX"


def ecb(name, stress):
    key = stress_key(name)
    names = "FREQ REF_AREA CURRENCY PROVIDER_FM INSTRUMENT_FM PROVIDER_FM_ID DATA_TYPE_FM"
    fields = {"KEY": key} | dict(zip(names.split(), key.split(".")[1:], strict=True))
    fields |= {"TIME_PERIOD": stress.index.astype(str), "OBS_VALUE": stress.to_numpy()}
    fields |= {"OBS_STATUS": "A", "OBS_COM": "", "TITLE": "Stress index, monthly", "UNIT_MULT": 0}
    return pd.DataFrame(fields).to_csv(index=False, lineterminator="\r\n").encode()


def ecb_portal(stresses):
    """As the Data Portal saves it: a column for each country."""
    frame = pd.DataFrame({f"Stress index ({stress_key(n)})": s for n, s in stresses.items()})
    frame.insert(0, "TIME PERIOD", frame.index.strftime("%Y%b"))
    frame.insert(0, "DATE", frame.index.strftime("%Y-%m-%d"))
    return frame.to_csv(index=False, quoting=1).encode()


def ids(name):
    """What the OECD and the ECB are asked for."""
    growth = f"Q.Y.{COUNTRIES[name].iso3}.S1.S1.B1GQ._Z._Z._Z.PC.L.G1.T0102"
    return growth, stress_key(name).removeprefix("CLIFS.")


def files(name, series=None):
    growth, stress = series or simulated(name)
    return {f"{name}-oecd.csv": oecd(name, growth), f"{name}-ecb.csv": ecb(name, stress)}


def serve(publisher, name, series=None):
    for asked, body in zip(ids(name), files(name, series).values(), strict=True):
        publisher.replies[asked] = (200, body, None)


def published(folder):
    """The real series of each country that the reshaped files have."""

    growth = pd.read_csv(folder / "countries/oecd_qna_gdp_growth_wide.csv", index_col=0)
    stress = pd.read_csv(folder / "countries/ecb_clifs_wide.csv", index_col=0)
    growth.index, stress.index = (
        pd.PeriodIndex(growth.index, freq="Q"),
        pd.PeriodIndex(stress.index, freq="M"),
    )
    countries = {title: find_country(title) for title in growth}
    return {
        country.name: (growth[title].dropna(), stress[country.iso3].dropna())
        for title, country in countries.items()
        if country and country.iso3 in stress
    }
