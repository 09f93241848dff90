"""The folders that Kilosort, phy and suite2p write, and pynapple's objects, as the contents of a file."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.wording import listing
from effdata.formats import Contents, FileOptions, read_contents, read_table
from effdata.formats.isolation import as_input_error
from effdata.formats.npy import stored
from effdata.formats.stored import Stored
from effdata.io.job import Job
from effdata.io.options import Blank, Unsettled

_SAMPLE_RATE = re.compile(r"^sample_rate\s*=\s*(\d+\.?\d*(?:[eE]\+?\d+)?)\s*(?:#.*)?$", re.MULTILINE)
_LABEL_FILES = ("cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv", "cluster_KSLabel.tsv")


def contents_of_rig(folder: Path, job: Job) -> Contents | None:
    """What a folder of sorted spikes or extracted traces holds; None for any other folder."""
    if (folder / "spike_times.npy").is_file():
        return _phy(folder, job)
    places = [folder, *sorted(folder.glob("plane*")), *sorted(folder.glob("suite2p/plane*"))]
    planes = [place for place in places if (place / "F.npy").is_file() and (place / "iscell.npy").is_file()]
    if len(planes) > 1:
        raise InputError(
            f"{job.name} holds several planes: {listing(plane.name for plane in planes)}. Name the folder of one, "
            "or suite2p's folder called combined."
        )
    return _suite2p(planes[0], job) if planes else None


def _array(path: Path, contents: Contents) -> Any:
    found = read_contents(path)
    contents.record.extend(found.record)
    return next(iter(found.items.values()))


def _phy(folder: Path, job: Job) -> Contents:
    contents = Contents({}, "phy", name=job.name)
    curated = folder / "spike_clusters.npy"
    samples = _array(folder / "spike_times.npy", contents).ravel()
    clusters = _array(curated if curated.is_file() else folder / "spike_templates.npy", contents).ravel()
    if len(samples) != len(clusters) or not len(samples):
        raise InputError(f"{job.name} has {len(samples):,} spike times, and clusters for {len(clusters):,}.")
    order = np.argsort(clusters, kind="stable")
    ids, starts = np.unique(clusters[order], return_index=True)
    trains = np.split(samples[order] / (rate := _sample_rate(folder, job)), starts[1:])
    frame = pd.DataFrame(
        {"cluster_id": ids.astype(np.int64), "spike_times (s)": pd.Series(trains, dtype=object)}
    )
    if (labels := _quality(folder, contents)) is None:
        contents.record.notes.append(
            f"{job.name} has no quality labels, so every cluster was taken as a cell."
        )
    else:
        frame["quality"] = frame["cluster_id"].map(labels).fillna("unsorted")
        if not job.selects("quality"):
            others = frame["quality"][frame["quality"] != "good"]
            advice = "add --where quality=mua, or --where 'quality=*' for all"
            if len(others) == len(frame):
                raise InputError(f"No cluster of {job.name} is labelled good. To use others, {advice}.")
            why = f"labelled {listing(others.unique())} (to use such clusters, {advice})"
            contents.record.leave_out("clusters", len(others), why)
            frame = frame.drop(others.index).reset_index(drop=True)
    contents.add("units", read_table(frame))
    contents.attrs["sample_rate"] = rate
    return contents


def _sample_rate(folder: Path, job: Job) -> float:
    """params.py is searched as text, and never run."""
    given, path = job.take("rate"), folder / "params.py"
    with as_input_error(path.name):
        found = _SAMPLE_RATE.search(path.read_text("utf-8", "replace")) if path.is_file() else None
    stated = float(found[1]) if found else None
    if given and stated and not np.isclose(given, stated, rtol=1e-3):
        raise InputError(f"params.py in {job.name} gives a rate of {stated:g} Hz, but --rate says {given:g}.")
    if not (rate := given or stated):
        raise Unsettled(
            f"The spike times of {job.name} are sample numbers, and no params.py gives their sample_rate. "
            "Add --rate HZ.",
            [{"rate": Blank("HZ")}],
        )
    return float(rate)


def _quality(folder: Path, contents: Contents) -> pd.Series | None:
    """The labels given in phy, or else Kilosort's own."""
    for path in (folder / name for name in _LABEL_FILES):
        if not path.is_file() or path.read_bytes().strip().count(b"\n") == 0:
            continue
        table = read_table(path, FileOptions(header=1))
        column = next(filter(None, map(table.find, ("group", "KSLabel"))), None)
        if column is not None and table.frame[column].notna().any():
            contents.record.extend(table.record)
            labels = table.frame.set_index(table.frame.columns[0])[column].dropna().astype(str).str.lower()
            return labels[~labels.index.duplicated(keep="last")]
    return None


def _suite2p(folder: Path, job: Job) -> Contents:
    """ops.npy and stat.npy are pickles, and are never opened."""
    contents, name = Contents({}, "suite2p", name=job.name), job.options.variable or "F"
    if name not in ("F", "spks"):
        raise InputError(f"In a suite2p folder, --variable is F or spks, not {name}.")
    traces, accepted = _on_disk(folder / f"{name}.npy", contents), _array(folder / "iscell.npy", contents)
    traces.attrs = {"cells_first": True, "accepted": accepted.reshape(len(accepted), -1)[:, 0] > 0}
    if name == "F":
        traces.attrs["neuropil"] = _on_disk(folder / "Fneu.npy", contents)
    if len(accepted) != traces.shape[0] or traces.attrs.get("neuropil", traces).shape != traces.shape:
        raise InputError(f"The files of {job.name} differ in their numbers of cells or frames.")
    contents.items[name] = traces
    return contents


def _on_disk(path: Path, contents: Contents) -> Stored:
    with as_input_error(path.name):
        found = stored(path, [path.stem])[path.stem]
        contents.record.add_file(path)
    if found.ndim != 2:
        raise InputError(f"{path.name} should be cells × frames.")
    return found


def from_pynapple(source: Any) -> Any:
    """A TsGroup, Tsd, TsdFrame or IntervalSet as a table, and tuning curves with a named axis; the rest as it is."""
    if isinstance(source, xr.DataArray) and {"unit", "0"} <= set(source.dims):  # a feature without a name
        return source.rename({"0": "stimulus"})
    if isinstance(source, pd.DataFrame | pd.Series) and str(source.index.name) == "0":
        return source.rename_axis("stimulus") if source.index.dtype.kind == "f" else source
    if not type(source).__module__.startswith("pynapple."):
        return source
    match type(source).__name__:
        case "TsGroup":
            frame = pd.DataFrame(source.metadata).drop(columns="rate").reset_index(drop=True)
            frame = frame.rename(columns={"group": "electrode_group"})  # pynapple's groups are no animals
            frame["cell"] = list(source.keys())
            frame["spike_times (s)"] = pd.Series([source[key].t for key in source], dtype=object)
            frame["obs_intervals"] = pd.Series([source.time_support.values] * len(source), dtype=object)
            return frame
        case "IntervalSet":
            return source.as_dataframe().rename(columns={"start": "start (s)", "end": "end (s)"})
        case "Tsd" | "TsdFrame":
            columns = list(map(str, getattr(source, "columns", ["stimulus"])))
            frame = pd.DataFrame(np.asarray(source.d).reshape(len(source), -1), columns=columns)
            frame.insert(0, "time (s)", np.asarray(source.t))
            return frame
    raise InputError(
        f"A {type(source).__name__} cannot be read. Give a TsGroup, Tsd, TsdFrame or IntervalSet."
    )
