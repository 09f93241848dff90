"""Real recordings, downloaded from their owners and ready to score.

None of the data is part of effdata. Cite the people in each dataset's `credit`, and heed its `licence`.
"""

from effdata.datasets.access import RealDataset, available, download, load

__all__ = ["RealDataset", "available", "download", "load"]
