"""The compare report as one self-contained HTML page."""

import math
import re
from base64 import b64encode
from collections.abc import Sequence

import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from trm_stochastic.common.errors import InputError
from trm_stochastic.common.wording import rounded, with_interval
from trm_stochastic.results.measure_words import (
    measure_note,
    measure_tables,
    telling_places,
    watch_rows,
)
from trm_stochastic.results.routes import busiest_turns
from trm_stochastic.results.studies.comparison import ComparisonData
from trm_stochastic.results.throughput import Throughput
from trm_stochastic.studies.player.page import render_player, require_drawable
from trm_stochastic.studies.player.recording import recording_of
from trm_stochastic.studies.report.figures import Picture
from trm_stochastic.studies.report.findings import further_findings, leading_findings, loss_in_words
from trm_stochastic.studies.report.summary import describe_run, mean_in_words, turn_shares
from trm_stochastic.studies.report.turn_table import turn_notes, turn_tables

_MOST_ROWS = 60


def render_page(comparison: ComparisonData, pictures: Sequence[Picture]) -> str:
    templates = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    templates.filters["base64"] = lambda content: b64encode(content).decode()
    scenario, ensemble = comparison.scenario, comparison.ensemble
    places, left_out = telling_places(ensemble, _MOST_ROWS)
    tables = turn_tables(ensemble) or measure_tables(ensemble, places)
    limit = comparison.limit
    limit_tables = turn_tables(limit, ensemble) or measure_tables(limit, places, ensemble)
    return templates.get_template("page.html").render(
        title=scenario.title or scenario.source or "A random road against its mean field",
        run=describe_run(ensemble),
        findings=list(map(_unbroken, leading_findings(comparison))),
        further_findings=list(map(_unbroken, further_findings(comparison))),
        warnings=comparison.warnings,
        noise_fit=comparison.noise_fit,
        measures=list(zip(tables, limit_tables, strict=True)),
        places_left_out=left_out,
        measure_note=" ".join([measure_note(ensemble), *turn_notes(ensemble)]),
        watches=watch_rows(ensemble),
        **_player(comparison),
        pictures=pictures,
        throughputs=[_throughput_row(flow) for flow in comparison.throughputs],
        turns=_turn_rows(ensemble, comparison.limit),
        turn_count=ensemble.sizes.get("turn", 0),
        replicas=ensemble.sizes["replica"],
        attributes=ensemble.attrs,
    )


def _player(comparison: ComparisonData) -> dict[str, str]:
    """The page that plays the first run, or why there is none."""
    try:
        require_drawable(comparison.ensemble)
        # A user's own controllers may keep logs, so they are not called a second time.
        recording = recording_of(comparison.ensemble, scenario=comparison.scenario)
        recording.limit = comparison.limit
        recording.notes += comparison.stand_ins
        return {"player": render_player(recording), "player_fault": ""}
    except InputError as error:
        return {"player": "", "player_fault": str(error)}


def _unbroken(sentence: str) -> str:
    """A figure stays on one line with its interval and its unit."""
    return re.sub(r"(?<=\d) (?=±|%|[sm]\b)|(?<=±) ", "\N{NO-BREAK SPACE}", sentence)


def _throughput_row(flow: Throughput) -> list[str]:
    change = "" if math.isnan(flow.loss) else loss_in_words(flow, -1)
    return [
        flow.name if flow.kind == "exits" else f"{flow.kind} {flow.name}",
        with_interval(flow.stochastic, *flow.interval),
        rounded(flow.mean_field, 4),
        change,
        "yes" if flow.is_resolved else "no",
    ]


def _turn_rows(ensemble: xr.Dataset, limit: xr.Dataset) -> list[list[str]]:
    if "turn" not in ensemble.dims:
        return []
    shares, limit_shares = turn_shares(ensemble), turn_shares(limit)
    rows = []
    for turn in sorted(busiest_turns(ensemble)[:_MOST_ROWS]):
        counts = mean_in_words(ensemble.turned[:, turn]), mean_in_words(limit.turned[turn])
        _, limit_split = limit_shares[turn]
        rows.append([str(ensemble.turn.values[turn]), *counts, *shares[turn], limit_split])
    return rows
