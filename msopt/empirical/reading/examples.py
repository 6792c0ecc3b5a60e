"""The public-domain series that statsmodels ships, as tables to try the commands on."""

from __future__ import annotations

from typing import TYPE_CHECKING

from msopt.empirical.reading.extra import require_extra
from msopt.errors import one_of

if TYPE_CHECKING:
    import pandas as pd


def example(name: str) -> pd.DataFrame:
    """Public-domain series to try the verbs on.

    Parameters
    ----------
    name : {'us', 'nile'}
        Quarterly US series, 1959Q1 to 2009Q3, or the flow of the Nile, 1871 to 1970.

    Returns
    -------
    pandas.DataFrame
    """
    one_of(name, ("us", "nile"), "example")
    require_extra()
    from statsmodels.datasets import macrodata, nile

    if name == "nile":
        return nile.load_pandas().data.astype(int)
    frame = macrodata.load_pandas().data
    years, quarters = frame.pop("year"), frame.pop("quarter")
    frame.insert(0, "date", [f"{y:.0f}Q{q:.0f}" for y, q in zip(years, quarters, strict=True)])
    frame.loc[0, ["infl", "realint"]] = float("nan")  # the source has 0 for want of an earlier CPI
    return frame
