"""The gap to the mean field, in sentences."""

import math
from collections.abc import Sequence

from trm_stochastic.report.wording import percent, plus_minus, rounded
from trm_stochastic.studies.gap import DensityGap, Throughput

_MOST_SENTENCES_ON_THROUGHPUT = 8


def findings(gap: DensityGap, throughputs: Sequence[Throughput]) -> list[str]:
    # Lights are what a user came for. Without any, detectors stand in.
    chosen = [each for each in throughputs if each.kind == "light"] or list(throughputs)
    sentences = [_on_throughput(each) for each in chosen[:_MOST_SENTENCES_ON_THROUGHPUT]]
    if len(chosen) > len(sentences):
        sentences.append(f"The report's table has the other {len(chosen) - len(sentences)}.")
    one_path = f"A single run strays from the mean field by {percent(gap.one_path)}"
    return [*sentences, _on_density(gap), f"{one_path} of the jam density."]


def _on_throughput(flow: Throughput) -> str:
    place = "the exits" if flow.kind == "exits" else f'{flow.kind} "{flow.name}"'
    whose = "their" if flow.kind == "exits" else "its"
    counts = (
        f"{plus_minus(flow.stochastic, flow.error)} vehicles pass, "
        f"against {rounded(flow.mean_field, 4)} in the mean field"
    )
    if math.isnan(flow.loss):
        return f"At {place}, {counts}."
    if not flow.is_resolved:
        change = plus_minus(-100 * flow.loss, 100 * flow.loss_error)
        return f"At {place}, {counts}. The gap of {change} % is within the Monte Carlo error."
    share = plus_minus(100 * abs(flow.loss), 100 * flow.loss_error)
    if flow.loss > 0:
        return f"Noise costs {place} {share} % of {whose} throughput: {counts}."
    return f"Noise adds {share} % to the throughput of {place}: {counts}."


def _on_density(gap: DensityGap) -> str:
    seen = (
        f"The mean density differs from the mean field by {percent(gap.observed)} of the jam "
        "density (root mean square)."
    )
    noise, (low, high) = percent(gap.monte_carlo), gap.interval
    if gap.is_resolved:
        return (
            f"{seen} With the Monte Carlo error of {noise} taken out, the true gap is "
            f"{percent(gap.systematic)} (95 % interval: {percent(low)} to {percent(high)})."
        )
    if high == math.inf:
        return f"{seen} So few replicas cannot tell that from the Monte Carlo error of {noise}."
    return (
        f"{seen} The Monte Carlo error of {noise} can explain that; "
        f"any true gap is below {percent(high)}."
    )
