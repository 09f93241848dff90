import numpy as np

from analyses.calibration.tuning import run


def test_intervals_cover_and_tests_hold_their_level():
    rows = run(20, True, 30, seed=0)
    covers, rejects = ([row.rate for row in rows if row.check == check] for check in ("covers", "rejects"))
    assert min(covers) >= 0.8
    assert 0.91 < np.mean(covers) < 0.99
    assert 0 < np.mean(rejects) < 0.1
