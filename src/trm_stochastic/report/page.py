"""The compare report as one self-contained HTML page."""

import math
from base64 import b64encode
from collections.abc import Sequence
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined

from trm_stochastic.report.figures import Picture
from trm_stochastic.report.summary import describe_run
from trm_stochastic.report.wording import plus_minus, rounded
from trm_stochastic.studies.gap import Throughput

if TYPE_CHECKING:
    from trm_stochastic.studies.compare import Comparison


def render_page(comparison: "Comparison", pictures: Sequence[Picture]) -> str:
    templates = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    templates.filters["base64"] = lambda content: b64encode(content).decode()
    scenario, ensemble = comparison.scenario, comparison.ensemble
    return templates.get_template("page.html").render(
        title=scenario.title or scenario.source or "A random road against its mean field",
        run=describe_run(ensemble),
        findings=comparison.summary().replace(" %", "\N{NO-BREAK SPACE}%").split("\n"),
        warnings=comparison.warnings,
        pictures=pictures,
        throughputs=[_row(flow) for flow in comparison.throughputs],
        replicas=ensemble.sizes["replica"],
        attributes=ensemble.attrs,
    )


def _row(flow: Throughput) -> list[str]:
    change = (
        plus_minus(-100 * flow.loss, 100 * flow.loss_error) if not math.isnan(flow.loss) else ""
    )
    return [
        flow.name if flow.kind == "exits" else f"{flow.kind} {flow.name}",
        plus_minus(flow.stochastic, flow.error),
        rounded(flow.mean_field, 4),
        change,
        "yes" if flow.is_resolved else "no",
    ]
