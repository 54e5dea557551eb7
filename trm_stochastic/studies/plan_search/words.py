"""The outcome of a search, in words."""

import math
import re
from collections.abc import Iterator
from textwrap import fill

from trm_stochastic.common.errors import shown
from trm_stochastic.common.wording import INTERVAL_NOTE, aligned, counted, with_interval
from trm_stochastic.results.intervals import Estimate
from trm_stochastic.results.measure_words import MEASURE_WORDS
from trm_stochastic.studies.plan_search.cautions import notes_on
from trm_stochastic.studies.plan_search.goal import Reading
from trm_stochastic.studies.plan_search.group import Member, Setting
from trm_stochastic.studies.plan_search.record import Record

_WIDTH, _LONGEST_NAME = 100, 45
_NOTABLE_LOSS = 0.05
_MARK = "# trm optimise: "
_HEADING = re.compile(rf"\A({_MARK}.*\n)+\n?")


def summary(record: Record) -> str:
    found, study = record.found, record.judgement.study
    parts = [
        _filled([*_verdict(record), *_on_bounds(record), *_on_side_effects(record)]),
        _measure_table(record),
    ]
    if record.is_better:
        parts.append(_plan_table(record))
    method = (
        f"The search tried {counted(found.plans_tried, 'plan')} in {counted(found.runs, 'run')}. "
        f"The figures come from {study.replicas:,} fresh replicas of each plan, with the seed "
        f"{study.seed}. All that took {record.seconds:.0f} s."
    )
    if found.is_cut_short:
        method += " The budget ended the search, so a larger one may find more."
    notes = [*_on_overload(record), *notes_on(record.network, record.space, record.plan)]
    return "\n\n".join([*parts, _filled([*notes, method, INTERVAL_NOTE])])


def heading(record: Record) -> str:
    """The comment with which the file of a plan begins."""
    sentences = list(_verdict(record))
    if record.is_better:
        sentences.append("Comments on greens and offsets were written for the earlier plan.")
    lines = [" ".join(sentence.split()) for sentence in sentences]
    return "".join(f"{_MARK}{line}\n" for line in lines) + "\n"


def without_heading(text: str) -> str:
    return _HEADING.sub("", text)


def _filled(paragraphs: list[str]) -> str:
    return "\n".join(fill(each, _WIDTH, break_on_hyphens=False) for each in paragraphs)


def _verdict(record: Record) -> Iterator[str]:
    aim = record.judgement.goal.aim
    contrast, (label, unit, _) = record.judgement.contrast(aim), MEASURE_WORDS[aim.measure]
    subject = f"the {label} {_where(aim)}"
    if not record.is_better:
        yield f"No plan was found that surely improves {subject}. Keep the given plan."
        return
    breach = record.space.breach()
    if breach:
        yield f"The given plan is outside the limits, since {breach}."
    change = contrast.difference
    if not (change.low > 0 or change.high < 0):
        yield f"The new plan leaves {subject} as it is, within chance."
        return
    size = change.times(math.copysign(1, change.value))
    amount = f"{_in_words(size, aim)} {'percentage points' if unit == '%' else unit}".strip()
    if contrast.given.value > 0 and unit != "%":
        amount += f", or {with_interval(*size.times(100 / contrast.given.value))} %"
    yield f"The new plan {'raises' if change.value > 0 else 'cuts'} {subject} by {amount}."


def _where(reading: Reading) -> str:
    if reading.is_of_network:
        return "in the whole network"
    return "at the worst approach" if len(reading.rows) > 1 else f"at {shown(reading.place)}"


def _on_bounds(record: Record) -> Iterator[str]:
    judgement = record.judgement
    for bound in judgement.goal.bounds:
        estimate, text = judgement.estimate(bound.reading, record.is_better), shown(bound.text)
        if math.isnan(estimate.value):
            yield f"The bound {text} has no value to hold for."
        elif judgement.surely_breaks(bound, record.is_better):
            place = shown(judgement.worst_place(bound.reading, record.is_better))
            yield f"It BREAKS the bound {text} at {place}. No plan was found that meets all bounds."
        elif not max(bound.excess(estimate.low), bound.excess(estimate.high)):
            yield f"It meets the bound {text}."
        else:
            side = "just outside" if bound.excess(estimate.value) else "within"
            yield f"It is {side} the bound {text}, but more replicas are needed to be sure."


def _on_side_effects(record: Record) -> Iterator[str]:
    """A plan can win by keeping traffic out, or at the cost of a minor road."""
    judgement = record.judgement
    for reading in record.side_effects if record.is_better else ():
        contrast = judgement.contrast(reading)
        is_worse = contrast.gain.high < -_NOTABLE_LOSS * abs(contrast.given.value)
        if not is_worse or reading == judgement.goal.aim:
            continue
        if reading.measure == "throughput":
            yield "Take care: it lets fewer vehicles through."
        elif reading.measure == "delay_mean":
            yield f"Take care: it raises the mean delay {_where(reading)}."


def _on_overload(record: Record) -> Iterator[str]:
    load = next(each for each in record.side_effects if each.measure == "volume_to_capacity")
    if record.judgement.estimate(load, record.is_better).low > 1:
        place = shown(record.judgement.worst_place(load, record.is_better))
        yield f"{place} is over capacity, so its delay grows with the length of the run."


def _measure_table(record: Record) -> str:
    goal = record.judgement.goal
    readings = [goal.aim, *(bound.reading for bound in goal.bounds), *record.side_effects]
    has_rival = record.found.plan != record.group.given
    rival = "new plan" if record.is_better else "best other"
    rows: list[tuple[str, ...]] = [("Measure", "given plan", rival, "difference")]
    for reading in {each.heading: each for each in readings}.values():
        _, *estimates = record.judgement.contrast(reading)
        if not math.isnan(estimates[0].value):
            rows.append((reading.heading, *(_in_words(each, reading) for each in estimates)))
    return aligned([row if has_rival else row[:2] for row in rows])


def _in_words(estimate: Estimate, reading: Reading) -> str:
    if math.isnan(estimate.value):
        return ""
    return with_interval(*estimate.times(MEASURE_WORDS[reading.measure].factor))


def _plan_table(record: Record) -> str:
    rows = [("Timing (s)", "cycle", "offset", "greens")]
    for member, setting in zip(record.group.members, record.found.plan, strict=True):
        rows += [_timing(member.name, member, setting), _timing("  was", member, member.given)]
    return aligned(rows)


def _timing(label: str, member: Member, setting: Setting) -> tuple[str, str, str, str]:
    greens = ", ".join(f"{green:g}" for green in setting.greens)
    if len(label) > _LONGEST_NAME:
        label = label[: _LONGEST_NAME - 1] + "…"
    return label, f"{member.cycle(setting.greens):g}", f"{setting.offset:g}", greens
