"""The gap to the mean field, in sentences."""

import math

from trm_stochastic.common.wording import INTERVAL_NOTE, counted, percent, rounded, with_interval
from trm_stochastic.results.intervals import Estimate
from trm_stochastic.results.studies.comparison import ComparisonData, DensityGap, NoiseFit
from trm_stochastic.results.throughput import Throughput
from trm_stochastic.studies.report.headline import headline

_MOST_PLACES = 8


def findings(comparison: ComparisonData) -> list[str]:
    return [*leading_findings(comparison), *further_findings(comparison)]


def leading_findings(comparison: ComparisonData) -> list[str]:
    """What a traffic engineer asks first, with any reason not to put it down to noise."""
    sentences = headline(comparison) or ["No vehicle arrives, so there is no delay to compare."]
    if comparison.stand_ins:
        sentences += [*comparison.stand_ins, "So the gaps come from that as well as from noise."]
    return sentences


def further_findings(comparison: ComparisonData) -> list[str]:
    sentences = _on_throughputs(comparison)
    sentences.append(_on_density(comparison.density_gap))
    strays = percent(comparison.density_gap.one_path)
    sentences.append(f"A single run strays from the mean field by {strays} of the jam density.")
    if comparison.noise_fit:
        sentences.append(_on_noise(comparison.noise_fit))
    return [*sentences, INTERVAL_NOTE]


def loss_in_words(flow: Throughput, sign: float) -> str:
    """In percent, times the `sign`. With -1 it reads as the change from the mean field."""
    return with_interval(*Estimate(flow.loss, *flow.loss_interval).times(100 * sign))


def _on_noise(fit: NoiseFit) -> str:
    text = "The linear-noise approximation "
    if not math.isnan(fit.spread):
        text += f"predicts {percent(fit.spread, 3)} of the spread between runs; it "
    left = f"a gap of {percent(fit.gap.systematic)}" if fit.gap.is_resolved else "no gap that shows"
    text += f"corrects the mean so as to leave {left}."
    if fit.doubts:
        text += " It is out of its range here, as the report explains."
    return text


def _on_throughputs(comparison: ComparisonData) -> list[str]:
    # Detectors and exits are reported only where there is no light.
    lights = [each for each in comparison.throughputs if each.kind == "light"]
    places = lights or comparison.throughputs
    told = [each for each in places if each.is_resolved or len(places) == 1]
    sentences = [_on_throughput(each, not comparison.stand_ins) for each in told[:_MOST_PLACES]]
    if len(told) > _MOST_PLACES:
        sentences.append(f"The report's table has {len(told) - _MOST_PLACES} more that differ.")
    if len(told) < len(places):
        rest = counted(len(places) - len(told), "light" if lights else "place")
        sentences.append(
            f"At {'the other' if told else 'all'} {rest}, as many vehicles pass as in the mean "
            "field, within chance."
        )
    return sentences


def _on_throughput(flow: Throughput, is_noise_alone: bool) -> str:
    place = "the exits" if flow.kind == "exits" else f'{flow.kind} "{flow.name}"'
    whose = "their" if flow.kind == "exits" else "its"
    counts = (
        f"{with_interval(flow.stochastic, *flow.interval)} vehicles pass, "
        f"against {rounded(flow.mean_field, 4)} in the mean field"
    )
    if math.isnan(flow.loss) or not is_noise_alone:
        return f"At {place}, {counts}."
    if not flow.is_resolved:
        return f"At {place}, {counts}. Chance can explain the gap of {loss_in_words(flow, -1)} %."
    share = loss_in_words(flow, math.copysign(1, flow.loss))
    if flow.loss > 0:
        return f"Noise costs {place} {share} % of {whose} throughput: {counts}."
    return f"Noise adds {share} % to the throughput of {place}: {counts}."


def _on_density(gap: DensityGap) -> str:
    seen = (
        f"The mean density differs from the mean field by {percent(gap.observed)} of the jam "
        "density (root mean square)."
    )
    noise = percent(gap.monte_carlo)
    low, high = gap.interval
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
