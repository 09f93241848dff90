"""What each parameter of the public functions means, said once, as "type: meaning".

`public` writes these into the docstrings. A function for which a name means something else documents it itself.
"""

_READING = {
    "source": (
        "path, table or array: A file, a folder with a file per cell, a DataFrame, Series, array, sparse matrix, "
        "dictionary of arrays, DataArray or Dataset. A recording that is already loaded comes back unchanged."
    ),
    "kind": 'str: "connectivity", "tuning" or "thresholds"; needed only where the source does not show it.',
    "layout": "str: The layout of the source, as `inspect` names it. It overrules any evidence against it.",
    "columns": 'dict: The column or array that plays each role, as in {"preferred": "cf"}. None turns a role off.',
    "where": (
        'dict: The rows to keep, as in {"hearing": "NH"}. A value may be a list, a pattern with `*` and `?`, or a '
        'comparison such as ">0" or "!=HI".'
    ),
    "log_values": 'int or str: 10, "e" or 2, if the stimulus values in the file are logarithms.',
    "unit": "str: The unit of the stimulus values, where no heading gives it.",
    "period": "float: The period of a circular stimulus, such as 180 for orientation in degrees.",
    "sheet": "str or int: The sheet of a workbook.",
    "variable": "str: The dotted path of an array, table or struct within the file.",
    "transpose": "bool: True if the cells are the columns; False to confirm that they are the rows.",
    "blanks": 'str: "zero" if the empty cells of a matrix of weights are absent connections.',
    "input_names": "str, path or list: The names of the inputs of a matrix of weights, in order.",
    "pixel_size": "float: The pixel of receptive-field maps, in degrees.",
    "axes": 'str: The axes of an array of receptive fields in order, as in "cell,time,colour,y,x".',
    "screen": "(int, int): The width and height, in pixels, of the screen on which patches or ellipses are placed.",
    "surround": "(float, float): For ellipses, the width and the volume of a surround, over those of the centre.",
    "um_per_degree": "float: The micrometres of retina to a degree, for positions in µm.",
    "normalize": "bool: Whether to scale each cell's weights to unit norm, where their gains are arbitrary.",
    "trials": "str, path or table: For spike times or traces, the onset and the stimulus of each trial.",
    "window": "(float, float): For spike times or traces, when a response starts and stops, from each onset.",
    "baseline_window": "(float, float): For traces, the time whose mean is subtracted, from each onset.",
    "rate": "float: The sampling rate of traces, binned counts or sample numbers, in Hz.",
    "neuropil": "float: For suite2p, the share of the neuropil that is subtracted; 0.7 by default.",
    "behavior": (
        "str, path, table or pynapple.Tsd: A continuous stimulus such as head direction, as times and values; or "
        "its name within the source."
    ),
    "bins": "int: The number of bins of `behavior`; 24 by default.",
    "encoding": 'str: The encoding of a text file, such as "cp1252".',
    "separator": 'str: What parts the columns of a text file: a character, "comma", "semicolon", "tab" or "space".',
    "decimal": 'str: The decimal mark of a text file, "point" or "comma".',
    "header": "int: The line of the column names, from 1; 0 if there is none.",
}
_FITTING = {
    "curve": 'str: The family of curves fitted to tuning trials; "auto" chooses from the tested stimuli.',
    "hill": 'str: For dose-response trials, one Hill coefficient for all cells ("shared") or one each ("free").',
    "baseline": (
        'str: For dose-response trials, the response at no dose: "zero", or "free" for each cell. "auto" takes it '
        "as zero if responses start there."
    ),
}
_MODEL = {
    "recording": "xarray.Dataset: A recording, from a loader or from `effdata.simulate`.",
    "prior": (
        'str, distribution or array: The statistics of the stimuli: a name such as "speed" or "natural-images", a '
        'scipy distribution such as "laplace:loc=0,scale=1", data such as "samples:FILE", or an array of samples.'
    ),
    "range": "(float, float): The stimuli to consider. By default the prior's own range, or else the tested one.",
    "count": "float: Spikes per cell in one coding window. By default those that the recording gives, or else 1.",
    "discrimination": 'str or path: Psychophysical thresholds to set beside the cells: a file, or "choices:FILE".',
    "inputs": 'str: The inputs of connectivity: "all", or "covered" for those where some cell reaches 30% of its peak.',
    "input_snr": "float: The signal-to-noise ratio of the inputs, in dB.",
    "output_snr": "float: The signal-to-noise ratio of the cells, in dB.",
    "blur": 'str or array: What blurs the stimulus first: "eye:ECCENTRICITY", "gaussian:SIGMA" or "matrix:FILE".',
    "boundary": (
        'str: The cells to leave out of the Procrustes fit: "auto" for those at the edge of the mosaic, or the name '
        "of a column that marks them."
    ),
    "weight_error": (
        "float: The standard error of every weight, in place of the recording's own; 0 turns the correction for "
        "measurement noise off."
    ),
    "rename": "str, path or dict: The prior's names for the inputs: a file of two columns, or a mapping.",
    "axis": 'str: The axis on which a readout of thresholds counts its errors, "linear" (the default) or "log".',
    "tail": "bool: Whether to fit a power law to the lowest thresholds as well.",
    "upper_tail": "bool: Whether to fit it to the highest thresholds instead.",
    "by": "str: The column whose levels are compared.",
}
_DESIGN = {
    "n_cells": "int: The number of cells.",
    "n_off": "int: How many of the cells are OFF; by default the best number.",
    "objective": 'str or float: "infomax", "discrimax", or a power of the Fisher information below 1/3.',
    "overlap": "float: The full width at half maximum, in spacings between neighbouring cells.",
    "spontaneous": "float: The spike count of a cell that is not driven.",
    "slope": "float: The slope of a logistic response, per stimulus unit; by default the response is a step.",
    "fano": "float: The variance of spike counts over their mean.",
    "grid": "int: The inputs are a square with this many on each side.",
    "pixels_per_degree": "float: The scale of the inputs, which a blur in degrees needs.",
    "like": "xarray.Dataset: A recording whose inputs are used.",
    "eccentricity": 'float: Short for blur="eye:ECCENTRICITY".',
    "constraint": "str: What chooses among the codes of equal error.",
    "power": 'str: Whether each cell ("per-cell") or the average cell ("total") has a response variance of 1.',
    "stimuli": "int or list of float: The stimuli to show, or how many to space evenly (in octaves on a log axis).",
    "repeats": "int: The trials of each stimulus.",
    "firing_rate": "float: The spikes per second that its best stimulus adds to a typical cell's baseline.",
    "duration": "float: The seconds for which spikes are counted in each trial.",
    "coverage": "float: The tuning width, as the share of the cells that one curve spans at half maximum.",
    "quality": "float: From 1 for an optimal population to 0 for a poor one.",
    "groups": "int: The number of animals that the cells come from. Cells of one animal resemble each other.",
}
_RUNNING = {
    "resamples": "int: The most draws that an interval or a chance level takes; 0 for point values only.",
    "seed": "int: The seed of the random numbers. One seed gives one answer for any number of `jobs`.",
    "jobs": "int: The processes to use; -1 for every core.",
    "statistic": "callable: From a recording to a number, or to a mapping from names to numbers.",
    "result": "xarray.Dataset: What `score` or another analysis returned.",
    "folder": "str or path: The folder to write into.",
    "vector": 'str: The format of the figures that are written beside the PNGs, "svg" or "pdf".',
}
PARAMETERS = _READING | _FITTING | _MODEL | _DESIGN | _RUNNING
