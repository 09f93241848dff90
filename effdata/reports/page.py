"""The one-file HTML report."""

from __future__ import annotations

import base64
from typing import TYPE_CHECKING, Any

import jinja2
import xarray as xr

from effdata.core.attrs import get_attr
from effdata.core.record import Record, left_out_sentence
from effdata.core.tables import UNDEFINED, conclusion, heading, metric_rows
from effdata.reports.citations import cited_in

if TYPE_CHECKING:
    from effdata.reports.images import Image

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("effdata.reports"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters["png_uri"] = lambda png: "data:image/png;base64," + base64.b64encode(png).decode()


def render(template: str, **context: Any) -> bytes:
    """A page from one of the package's templates, with every value escaped."""
    return TEMPLATES.get_template(template).render(**context).encode(errors="backslashreplace")


def report_page(result: xr.Dataset, images: list[Image]) -> bytes:
    """The report of `result`, with its figures inside."""
    record = Record.of(result)
    version = result.attrs["effdata_version"]
    methods = " ".join([f"The analysis used effdata {version}.", *dict.fromkeys(record.methods)])
    rows = [
        row for row in metric_rows(result) if row["headline"] or row["value"] != UNDEFINED
    ]  # notes say why
    images = [image for image in images if image.spec.part_of not in {other.name for other in images}]
    return render(
        "report.html",
        title=heading(result),
        simulated=result.attrs["simulated"],
        conclusion=conclusion(result),
        rows=rows,
        interval_methods=_grouped(rows, "method", "interval_for"),
        nulls=_grouped(rows, "null"),
        scores=[image for image in images if image.spec.name == "scores"],
        figures=[image for image in images if image.spec.name != "scores" and not image.spec.assumption],
        assumption_figures=[image for image in images if image.spec.assumption],
        left_out=[left_out_sentence(entry) for entry in record.left_out],
        notes=list(dict.fromkeys([*record.doubts, *record.notes])),
        methods=methods,
        references=cited_in(methods),
        command=result.attrs.get("command", ""),
        settings={name: _setting(value) for name, value in get_attr(result, "settings").items()},
        versions={"effdata": version, **get_attr(result, "versions")},
        sources=record.sources,
        exports=list(get_attr(result, "exports")),
    )


def _grouped(rows: list[dict[str, str]], *columns: str) -> dict[tuple[str, ...], list[str]]:
    """The names of the metrics that share each entry of `columns`."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for row in rows:
        if row[columns[0]]:
            groups.setdefault(tuple(row[column] for column in columns), []).append(row["name"])
    return groups


def _setting(value: Any) -> str:
    if value in (None, "", [None, None]):
        return "none"
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    if isinstance(value, dict):
        return "; ".join(f"{name}: {_setting(item)}" for name, item in value.items())
    return f"{value:.10g}" if isinstance(value, float) else str(value)
