"""The gap to the mean field, in sentences."""

import math

from trm_stochastic.common.wording import percent, plus_minus, rounded
from trm_stochastic.results.studies.comparison import ComparisonData, DensityGap, NoiseFit
from trm_stochastic.results.throughput import Throughput

_MOST_SENTENCES_ON_THROUGHPUT = 8


def findings(comparison: ComparisonData) -> list[str]:
    gap, throughputs = comparison.density_gap, comparison.throughputs
    if sentences := list(stand_ins := comparison.stand_ins):
        sentences.append("So the gaps below come from that as well as from noise.")
    # Lights are what a user came for. Without any, detectors stand in.
    chosen = [each for each in throughputs if each.kind == "light"] or list(throughputs)
    sentences += [
        _on_throughput(each, not stand_ins) for each in chosen[:_MOST_SENTENCES_ON_THROUGHPUT]
    ]
    if more := len(chosen[_MOST_SENTENCES_ON_THROUGHPUT:]):
        sentences.append(f"The report's table has the other {more}.")
    one_path = f"A single run strays from the mean field by {percent(gap.one_path)}"
    sentences += [_on_density(gap), f"{one_path} of the jam density."]
    return sentences + ([_on_noise(comparison.noise_fit)] if comparison.noise_fit else [])


def _on_noise(fit: NoiseFit) -> str:
    left = f"a gap of {percent(fit.gap.systematic)}" if fit.gap.is_resolved else "no gap that shows"
    spread = (
        ""
        if math.isnan(fit.spread)
        else f"predicts {percent(fit.spread, 3)} of the spread between runs; it "
    )
    caveat = " It is out of its range here, as the report explains." * bool(fit.doubts)
    return (
        f"The linear-noise approximation {spread}corrects the mean so as to leave {left}.{caveat}"
    )


def _on_throughput(flow: Throughput, is_noise_alone: bool) -> str:
    place = "the exits" if flow.kind == "exits" else f'{flow.kind} "{flow.name}"'
    whose = "their" if flow.kind == "exits" else "its"
    counts = (
        f"{plus_minus(flow.stochastic, flow.error)} vehicles pass, "
        f"against {rounded(flow.mean_field, 4)} in the mean field"
    )
    if math.isnan(flow.loss) or not is_noise_alone:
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
