"""The keywords that `load`, `score`, `infer` and `compare` pass on, so that editors and type checkers know them."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict


class ReadingOptions(TypedDict, total=False):
    """How to read a recording."""

    layout: str | None
    columns: Mapping[str, Any] | None
    where: Mapping[str, Any] | None
    log_values: str | float | None
    unit: str | None
    period: float | None
    sheet: str | int | None
    variable: str | None
    transpose: bool | None
    blanks: str | None
    input_names: Any
    pixel_size: float | None
    axes: str | Sequence[str] | None
    screen: tuple[int, int] | None
    surround: tuple[float, float] | None
    um_per_degree: float | None
    normalize: bool | None
    trials: Any
    window: tuple[float, float] | None
    baseline_window: tuple[float, float] | None
    rate: float | None
    neuropil: float | None
    behavior: Any
    bins: int | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    header: int | None


class SourceOptions(ReadingOptions, total=False):
    """How to read a recording of any kind."""

    kind: str | None


class FittingOptions(TypedDict, total=False):
    """How raw trials become tuning curves or thresholds."""

    curve: str | None
    hill: str | None
    baseline: str | None


class ScoreOptions(SourceOptions, FittingOptions, total=False):
    """Those of the scores of every kind."""

    range: tuple[float, float] | None
    count: float | None
    discrimination: str | os.PathLike[str] | None
    inputs: str | None
    input_snr: float | None
    output_snr: float | None
    blur: Any
    boundary: str | None
    weight_error: float | None
    rename: Any


class InferOptions(SourceOptions, FittingOptions, total=False):
    """Those of the inferences of every kind."""

    range: tuple[float, float] | None
    discrimination: str | os.PathLike[str] | None
    axis: str | None
    tail: bool | None
    upper_tail: bool | None
