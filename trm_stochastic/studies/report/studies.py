"""A convergence study or a sweep, in words and as files."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trm_stochastic.common.atomic import require_writable, write_all
from trm_stochastic.common.csv_file import to_csv
from trm_stochastic.common.wording import aligned, counted, percent, rounded
from trm_stochastic.results.measure_words import MEASURE_WORDS, with_margin

if TYPE_CHECKING:
    import pandas as pd

    from trm_stochastic.studies.convergence import Convergence
    from trm_stochastic.studies.power_law import Order
    from trm_stochastic.studies.sweep import Sweep

_VERDICTS = {
    "converges": "The runs converge to this ODE, as far as these scales can show.",
    "fails": "FAILED: the gap stops shrinking, so the runs do not converge to this ODE.",
    "inconclusive": "Inconclusive: these runs do not show the bias shrinking as theory says. "
    "Try larger scales and more replicas. If it stays so, the ODE is not the limit.",
}


def require_study_folder(folder: Path, name: str) -> None:
    for suffix in ("csv", "png"):
        require_writable(folder / f"{name}.{suffix}")


def save_study(
    folder: Path, name: str, table: "pd.DataFrame", *panels: Callable[[Any], Any]
) -> Path:
    from matplotlib.figure import Figure

    from trm_stochastic.studies.report.figures import plain_style, to_png

    require_study_folder(folder, name)
    with plain_style():
        figure = Figure(figsize=(2 + 5 * len(panels), 4.5), layout="constrained")
        for ax, draw in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
            draw(ax)
        write_all({folder / f"{name}.csv": to_csv(table), folder / f"{name}.png": to_png(figure)})
    return folder / f"{name}.png"


def describe_convergence(study: "Convergence") -> str:
    rows = [("Scale", "one run", "bias", "95 % interval", "Monte Carlo floor")]
    for row in study.table.itertuples():
        bias = percent(row.bias) if row.bias_low > 0 else "unresolved"
        interval = f"{rounded(100 * row.bias_low, 2)} to {percent(row.bias_high)}"
        rows.append((f"{row.scale:g}", percent(row.path), bias, interval, percent(row.floor)))
    theory = "1" if study.is_smooth else "1, or 0.5 where the flow sits on a kink"
    return "\n".join(
        [
            f"{study.replicas:,} replicas at each scale, method {study.method}, seed {study.seed}",
            "",
            aligned(rows),
            "Gaps to the ODE, as root mean squares in shares of the jam density.",
            "",
            _on_order("one run's error", study.path_order, "0.5"),
            _on_order("the bias", study.bias_order, theory),
            _VERDICTS[study.verdict],
            *(
                _on_tolerance(study, *each)
                for each in (("bias", "The mean"), ("path", "One run"))
                if study.verdict != "fails"
            ),
        ]
    )


def _on_order(what: str, order: "Order | None", theory: str) -> str:
    if order is None:
        return f"These runs cannot resolve the order of {what}; add replicas, or smaller scales."
    return (
        f"The order of {what} is {order} over scales "
        f"{order.scales[0]:g} to {order.scales[-1]:g} (95 %); theory gives {theory}."
    )


def _on_tolerance(study: "Convergence", what: str, subject: str) -> str:
    scale, within = study.scale_needed(what), f"within {percent(study.tolerance)} of the ODE"
    if scale is None:
        return f"{subject} is not known to come {within}."
    if scale <= study.scales[0]:
        return f"{subject} is {within} at every scale that was run."
    beyond = ", by extrapolation" * bool(scale > study.scales[-1])
    return f"{subject} is {within} from about scale {rounded(float(f'{scale:.2g}'))}{beyond}."


def describe_sweep(study: "Sweep") -> str:
    label, unit, factor = MEASURE_WORDS[study.measure]
    rows = [("Alternative", f"{label}, {unit}", "less the first", "", "pairing saves")]
    for number, alternative in enumerate(study.alternatives):
        if (row := study.figures(number, study.place, study.measure)) is None:
            rows.append((alternative.name, "none", "", "", ""))
            continue
        change = (
            with_margin(factor * row["difference"], factor * row["difference_high"])
            if number
            else ""
        )
        is_unclear = row["difference_low"] <= 0 <= row["difference_high"]
        verdict = (
            "no clear change" if is_unclear else "lower" if row["difference"] < 0 else "higher"
        )
        saved = "" if math.isnan(row["variance_saved"]) else f"{100 * row['variance_saved']:z.0f} %"
        mean = with_margin(factor * row["mean"], factor * row["high"])
        rows.append(
            (alternative.name, mean, change, verdict * bool(row["difference"] and number), saved)
        )
    if study.method == "mean-field":
        return f"The mean field, at {study.place}\n\n{aligned([row[:3] for row in rows])}"
    return (
        f"{counted(study.replicas, 'replica')} of each, method {study.method}, seed {study.seed}, "
        f"at {study.place}\n\n{aligned(rows)}\n\n"
        "Each ± spans a 95 % interval. Pairing on the same arrivals saves that share of the "
        "variance of a difference."
    )
