"""Speed of the connectivity score, on a simulated retina of 131 cells and 706 inputs."""

import numpy as np

from benchmarks.common import cpu_seconds, show
from effdata.analysis.connectivity.metrics import Comparison
from effdata.analysis.connectivity.prepare import Cells
from effdata.analysis.connectivity.score import score_connectivity
from effdata.analysis.robust.model import Model
from effdata.environment import input_covariance
from effdata.simulate import retina
from effdata.theory.linear.redundancy import cell_shares


def main():
    recording = retina(n_cells=131, n_inputs=706, quality=0.5)
    prior = input_covariance(recording.prior, recording)
    cells = Cells(recording["weights"].to_numpy(), recording["type"].to_numpy(), np.ones(131, dtype=bool))

    def metrics_alone():
        model = Model(prior.matrix, None, 0, 10)
        return Comparison.of(cells, model, decode=True).values()

    eigh = cpu_seconds(lambda: np.linalg.eigh(prior.matrix), 5)
    metrics = cpu_seconds(metrics_alone, 5)
    point = cpu_seconds(lambda: score_connectivity(recording, prior, resamples=0))
    show(
        "All point metrics against one eigh, 131×706",
        metrics / eigh,
        "×",
        at_most=3,
        detail=milliseconds(metrics, eigh),
    )
    show(
        "The same with rival theories, noise ranges and figure data",
        point / eigh,
        "×",
        detail=milliseconds(point, eigh),
    )
    leave_one_out(Comparison.of(cells, Model(prior.matrix, None, 0, 10)))
    resampling(recording, prior, point, metrics)


def leave_one_out(comparison):
    """The baseline is given both covariances, so it pays for its determinants alone."""
    responses, noise = comparison.responses, comparison.noise
    unexplained = responses.noise_covariance(noise)
    total = responses.signal + unexplained

    def determinants():
        blocks = (np.ix_(rest, rest) for rest in ~np.eye(len(total), dtype=bool))
        return np.array(
            [np.linalg.slogdet(total[b])[1] - np.linalg.slogdet(unexplained[b])[1] for b in blocks]
        )

    shares = cell_shares(responses, noise)
    np.testing.assert_allclose(shares.together - shares.unique, determinants() / np.log(4))
    fast, slow = cpu_seconds(lambda: cell_shares(responses, noise), 50), cpu_seconds(determinants, 10)
    show(
        "Leave-one-out redundancy against determinants per cell",
        slow / fast,
        "× faster",
        at_least=100,
        detail=milliseconds(fast, slow),
    )


def resampling(recording, prior, point, metrics):
    """The loop would score once for each jackknife sample and each shuffle."""
    results = []
    full = cpu_seconds(lambda: results.append(score_connectivity(recording, prior)), 1)
    tests = results[0].sel(metric=["efficiency", "efficiency_vs_local"])
    draws = int(tests["chance_draws"].count() + tests["draws"][0].count())
    detail = f"{draws:,} draws in {full:.1f} s"
    what = "Connectivity resampling against the bare metrics in a loop"
    show(what, draws * metrics / (full - point), "× faster", at_least=10, detail=detail)


def milliseconds(ours, baseline):
    return f"{1000 * ours:,.1f} ms against {1000 * baseline:,.1f} ms"


if __name__ == "__main__":
    main()
