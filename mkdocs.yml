site_name: effdata
site_description: How close does a recorded population come to the best code that theory allows?
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  anchors: warn
  omitted_files: warn
nav:
  - First steps: index.md
  - Questions:
      - Tuning curves: tuning.md
      - Thresholds: thresholds.md
      - Connectivity: connectivity.md
      - Inferring the prior: inference.md
      - Comparing, planning and batches: statistics.md
  - Using it:
      - Your own files: your-files.md
      - Straight from the rig: rig.md
      - Choosing a prior: priors.md
      - Reading the scores: reading-scores.md
      - Real datasets: datasets.md
  - Methods:
      - Tuning: tuning-methods.md
      - Thresholds: thresholds-methods.md
      - Connectivity: connectivity-methods.md
      - Robust coding: robust-coding.md
      - Fitting raw trials: fitting.md
  - Evidence:
      - The papers beside effdata: papers.md
      - Calibration: calibration.md
      - Benchmarks: benchmarks.md
  - Reference:
      - Commands: commands.md
      - Python API: api.md
      - Python reference: reference.md
      - File formats: file-formats.md
      - Architecture: architecture.md
