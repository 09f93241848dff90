"""The format of a file, from its first bytes: names and extensions are often wrong."""

import re
import zipfile
from pathlib import Path

from effdata.core.errors import InputError
from effdata.core.limits import check_limit

_HDF5 = b"\x89HDF\r\n\x1a\n"
_STARTS = {
    b"\x93NUMPY": "npy",
    b"PAR1": "Parquet",
    b"\xd0\xcf\x11\xe0": "Excel",
    b"MATLAB 5.0 MAT-file": "MATLAB",
    b"MATLAB 7.3 MAT-file": "MATLAB",
    b"CDF\x01": "NetCDF",
    b"CDF\x02": "NetCDF",
    _HDF5: "HDF5",
}
_PICKLE_SUFFIXES = (".pkl", ".pickle", ".p", ".joblib", ".pt", ".pth")


def find_format(path: Path) -> str:
    """One of text, Excel, ODS, Parquet, npy, npz, MATLAB, NetCDF and HDF5 (which NetCDF 4 and NWB are too)."""
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise InputError(f"{path.name} is empty.")
    for signature, format in _STARTS.items():
        if start.startswith(signature) and (format != "Parquet" or start[4:5] < b" "):
            return format
    if start.startswith(b"CDF\x05"):
        raise InputError(
            f"{path.name} is NetCDF in the 64-bit data format CDF-5, which effdata does not read. "
            f"Convert it to NetCDF 4: nccopy -k nc4 {path.name} copy.nc"
        )
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_format(path)
    suffixes = path.name.lower().removesuffix(".gz")
    if re.match(rb"\x80[\x02-\x05]", start) or suffixes.endswith(_PICKLE_SUFFIXES):
        raise pickle_refusal(path.name)
    if suffixes.endswith((".rds", ".rda", ".rdata")):
        raise InputError(f"{path.name} is in R's own format. Save the table from R with write.csv().")
    if start[124:128] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM") or (
        path.suffix.lower() == ".mat" and b"\0" in start[:4]
    ):
        return "MATLAB"
    return "HDF5" if any(start.startswith(_HDF5, at) for at in (512, 1024, 2048)) else "text"


def hdf5_format(path: Path) -> str:
    """NWB, NetCDF or plain HDF5."""
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        if "nwb_version" in file.attrs:
            return "NWB"
        dimension = file.visititems(lambda _, node: "_Netcdf4Dimid" in node.attrs or None)
        return "NetCDF" if dimension or "_NCProperties" in file.attrs else "HDF5"


def pickle_refusal(what: str) -> InputError:
    return InputError(
        f"{what} holds pickled Python objects, which effdata never loads because they can run code.\n"
        "Save the numbers with numpy.savez() and the labels as arrays of str (labels.astype(str)), "
        "or a table with DataFrame.to_csv()."
    )


def _zip_format(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    names = [member.filename for member in members]
    if (excel := any(name.startswith("xl/") for name in names)) or "content.xml" in names:
        check_limit("unpacked_bytes", sum(member.file_size for member in members), path.name)
        return "Excel" if excel else "ODS"
    if any(name.endswith(".pkl") for name in names):
        raise pickle_refusal(path.name)
    if all(name.endswith(".npy") for name in names):
        return "npz"
    raise InputError(f"{path.name} is a zip archive. Unpack it and name the file inside.")
