"""A result's numbers as text, the same on the terminal and on the page."""

import math

import xarray as xr

from effdata.core.attrs import get_attr
from effdata.core.results import summary
from effdata.core.wording import number

KINDS = {"connectivity": "connectivity", "tuning": "tuning curves", "thresholds": "thresholds"}
HEADINGS = {
    "score": "Efficiency of {kind}",
    "infer": "The prior implied by {kind}",
    "design": "Optimal {kind}",
    "compare": "Comparison of {kind}",
    "power": "Cells needed to tell theories apart",
    "prior": "An estimated prior",
    "bootstrap": "Bootstrap of {kind}",
    "jackknife": "Jackknife of {kind}",
}


def heading(result: xr.Dataset) -> str:
    """One line that says what the result is, and whether its data were simulated."""
    attrs = result.attrs
    text = HEADINGS.get(attrs["analysis"], "{kind}").format(kind=KINDS.get(attrs["kind"], attrs["kind"]))
    if count := attrs["n_cells"]:
        text += f": {count:,} {'simulated ' if attrs['simulated'] else ''}cell{'s' if count > 1 else ''}"
    elif attrs["simulated"]:
        text += " (simulated)"
    return text[0].upper() + text[1:]


def metric_rows(result: xr.Dataset) -> list[dict[str, str]]:
    """A row of text for each metric, headline metrics first."""
    table = summary(result)
    headline = get_attr(result, "headline")
    order = [*headline, *(name for name in table.index if name not in headline)]
    return [
        {
            "name": str(name),
            "headline": "yes" if name in headline else "",
            "value": f"{number(row['value'])} {row['unit']}".strip() if math.isfinite(row["value"]) else "–",
            "interval": _span(row["low"], row["high"]),
            "noise": _span(row["noise_low"], row["noise_high"]),
            "chance": number(row["chance"]),
            "ceiling": number(row["ceiling"]),
            "p": number(row["p"], 2),
            **{column: row[column] for column in ("label", "method", "interval_for", "null")},
        }
        for name, row in table.loc[order].iterrows()
    ]


def shown_table(result: xr.Dataset) -> tuple[list[str], list[list[str]]]:
    """The header and the rows that are printed, without the columns that are empty."""
    rows = metric_rows(result)
    columns = {"metric": "name", "value": "value", "95% interval": "interval"}
    columns |= {name: name for name in ("chance", "ceiling", "p")}
    shown = {title: key for title, key in columns.items() if any(row[key] for row in rows)}
    return list(shown), [[row[key] for key in shown.values()] for row in rows]


def headline_rows(result: xr.Dataset) -> list[dict[str, str]]:
    """The rows of the headline metrics alone."""
    return [row for row in metric_rows(result) if row["headline"]]


def _span(low: float, high: float) -> str:
    return "" if math.isnan(low) or math.isnan(high) else f"{number(low)} to {number(high)}"
