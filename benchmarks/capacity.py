"""Capacity against plain Blahut-Arimoto, and its growth with the number of cells: ``python -m benchmarks.capacity``."""

import time

import numpy as np
from scipy.optimize import brentq
from threadpoolctl import threadpool_limits

import effdata
from benchmarks.common import cpu_seconds, show
from effdata.analysis.coding import code_of
from effdata.analysis.coding.channel import Channel
from effdata.core.record import Record
from effdata.environment import scalar_prior
from effdata.theory.tuning.capacity import BITS, capacity, upper_bound

BRACKET = 0.02  # bits
RANGE = (0.5, 32)


def plain(rates, prior, rng, draws):
    """Blahut-Arimoto on `draws` responses, each used for its own stimulus, and the bracket on as many fresh ones."""
    cost, each = rates.sum(axis=1), -(-draws // len(rates))
    excess, shown = cost - prior @ cost, np.repeat(np.arange(len(rates)), each)

    def simulated():
        logs = np.vstack([rng.poisson(row, (each, len(row))) @ np.log(rates).T for row in rates]) - cost
        ratios = np.exp(logs - logs[np.arange(len(shown)), shown, None])
        return lambda mass: -np.log(ratios @ mass).reshape(len(rates), each).mean(axis=1)

    def bracket(divergence, mass):
        return mass @ divergence * BITS, upper_bound(divergence, cost, prior @ cost) * BITS

    divergence, best = simulated(), prior
    for _ in range(1000):
        gains = divergence(best)
        if np.ptp(bracket(gains, best)) < BRACKET / 4:
            break
        best = best * np.exp(gains)
        if best @ excess > 0:
            best *= np.exp(-excess * brentq(lambda price, q=best: q * np.exp(-price * excess) @ excess, 0, 1))
        best /= best.sum()
    return bracket(simulated()(best), best)


def ours(rates, prior, rng, draws):
    found = capacity(rates, prior, rng, draws)
    return found.lower, found.upper


def to_the_bracket(method, rates, prior):
    """The time of the first run whose bracket is narrow enough, as the draws grow by at least √2 each time."""
    draws = 500
    while True:
        start = time.process_time()
        with threadpool_limits(1):
            low, high = method(rates, prior, np.random.default_rng(0), draws)
        seconds = time.process_time() - start
        if high - low <= BRACKET:
            return seconds, f"{low:.3f} to {high:.3f} bits from {draws:,} draws in {seconds:.2f} s"
        draws = int(
            draws * max(2**0.5, (high - low) / BRACKET)
        )  # a bracket shrinks as 1/√draws: no overshoot


def main():
    prior = scalar_prior("speed", range=RANGE)
    code = code_of(effdata.fit_tuning(effdata.datasets.load("mt-speed-trials").recording), prior, Record())
    channel = Channel.of(code, 1)
    (fast, found), (slow, other) = (
        to_the_bracket(each, channel.rates(), channel.mass()) for each in (ours, plain)
    )
    what = f"Capacity of the {len(code)} MT curves to {BRACKET} bits, against plain Blahut-Arimoto"
    show(what, slow / fast, "times faster", at_least=10, detail=f"{found}; plain {other}")
    times = {}
    for n_cells in (1000, 10_000):
        many = Channel.of(code.take(np.arange(n_cells) % len(code)), 1)
        times[n_cells] = cpu_seconds(lambda many=many: many.capacity(np.random.default_rng(0)))
    detail = ", ".join(f"{seconds:.2f} s" for seconds in times.values())
    show(
        "Capacity: time for 10,000 cells, against 1,000",
        times[10_000] / times[1000],
        "×",
        at_most=10,
        detail=detail,
    )


if __name__ == "__main__":
    main()
