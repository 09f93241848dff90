"""What designing a code, scoring one and sending an image through one have in common."""

from effdata.core.checks import check_number
from effdata.core.results import Metric
from effdata.theory.robust.errors import ErrorSplit

NO_WHITENING = "whitening needs a signal with at least as many modes as there are cells"
SNR_LIMIT = 60.0  # dB


def check_snrs(input_snr: float, output_snr: float) -> tuple[float, float]:
    return (
        check_number("--input-snr (in dB)", input_snr, -SNR_LIMIT, SNR_LIMIT),
        check_number("--output-snr (in dB)", output_snr, -SNR_LIMIT, SNR_LIMIT),
    )


def error_metrics(split: ErrorSplit, whitening_error: float | None) -> dict[str, Metric]:
    """The least error, its three parts and the error of whitening, as shares of the signal's variance."""
    whitening = "Reconstruction error of whitening"
    return {
        "optimal_reconstruction_error": Metric(split.total, "Least reconstruction error"),
        "observation_error": Metric(split.observation, "Lost to blur and input noise"),
        "too_few_cells_error": Metric(split.too_few_cells, "Lost to too few cells"),
        "output_noise_error": Metric(split.output_noise, "Lost to output noise"),
        "whitening_reconstruction_error": (
            Metric.undefined(whitening, NO_WHITENING)
            if whitening_error is None
            else Metric(whitening_error, whitening)
        ),
    }
