"""A result's numbers as text, the same on the terminal and on the page."""

import math
import re
from typing import NamedTuple

import pandas as pd
import xarray as xr

from effdata.core.attrs import get_attr
from effdata.core.results import summary
from effdata.core.wording import number, to_precision

KINDS = {"connectivity": "connectivity", "tuning": "tuning curves", "thresholds": "thresholds"}
UNDEFINED = "–"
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


class Conclusion(NamedTuple):
    """What a reader sees first, in this order."""

    headline: str
    hypotheses: list[tuple[str, str, str]]  # the name, its standing, and why
    cautions: list[str]
    detail: str  # what else the verdict says


def conclusion(result: xr.Dataset) -> Conclusion:
    """A result without a finding has the first sentence of its verdict as the headline."""
    detail = result.attrs["verdict"]
    if not (finding := get_attr(result, "finding")):
        first, *rest = re.split(r"(?<=\.) (?=[A-Z])", detail, maxsplit=1)
        return Conclusion(first, [], [], "".join(rest))
    standing = {name: "favoured" if name == finding["favoured"] else "open" for name in finding["open"]}
    standing |= dict.fromkeys(finding["ruled_out"], "ruled out")
    reasons = finding.get("reasons", {})
    for shown in (finding["headline"], *finding["cautions"]):
        detail = detail.replace(shown, "")
    hypotheses = [(name, state, reasons.get(name, "")) for name, state in standing.items()]
    return Conclusion(finding["headline"], hypotheses, finding["cautions"], " ".join(detail.split()))


def conclusion_lines(result: xr.Dataset) -> list[str]:
    """The conclusion as plain text, with an empty line between its parts."""
    found = conclusion(result)
    width = max((len(name) for name, _, _ in found.hypotheses), default=0)
    parts = [
        [found.headline],
        [f"  {name:{width}}  {state:9}  {why}".rstrip() for name, state, why in found.hypotheses],
        [f"Caution: {caution}" for caution in found.cautions],
        [found.detail] * bool(found.detail),
    ]
    return [line for part in parts if part for line in ("", *part)][1:]


def metric_rows(result: xr.Dataset) -> list[dict[str, str]]:
    """A row of text for each metric, headline metrics first, rounded to the precision of its interval."""
    table = summary(result)
    headline = [name for name in get_attr(result, "headline") if name in table.index]
    order = [*headline, *(name for name in table.index if name not in headline)]
    return [_row(str(name), row, name in headline) for name, row in table.loc[order].iterrows()]


def _row(name: str, row: pd.Series, headline: bool) -> dict[str, str]:
    def shown(column: str) -> str:
        return to_precision(row[column], row["high"] - row["low"])

    def span(low: str, high: str) -> str:
        return "" if math.isnan(row[low]) or math.isnan(row[high]) else f"{shown(low)} to {shown(high)}"

    return {
        "name": name,
        "headline": "yes" if headline else "",
        "value": f"{shown('value')} {row['unit']}".strip() if math.isfinite(row["value"]) else UNDEFINED,
        "interval": span("low", "high"),
        "noise": span("noise_low", "noise_high"),
        "chance": shown("chance"),
        "ceiling": shown("ceiling"),
        "p": number(row["p"], 2),
        **{column: row[column] for column in ("label", "method", "interval_for", "null")},
    }


def shown_table(result: xr.Dataset) -> tuple[list[str], list[list[str]]]:
    """The header and the rows that are printed, without the columns that are empty."""
    rows = metric_rows(result)
    columns = {"metric": "name", "value": "value", "95% interval": "interval"}
    columns |= {"chance": "chance", "if optimal": "ceiling", "p": "p"}
    shown = {title: key for title, key in columns.items() if any(row[key] for row in rows)}
    return list(shown), [[row[key] for key in shown.values()] for row in rows]


def headline_rows(result: xr.Dataset) -> list[dict[str, str]]:
    """The rows of the headline metrics alone."""
    return [row for row in metric_rows(result) if row["headline"]]
