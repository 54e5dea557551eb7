"""`trm calibrate`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

import trm_stochastic as trm
from trm_stochastic.cli import options
from trm_stochastic.cli.commands import app
from trm_stochastic.common.atomic import require_writable, write_all
from trm_stochastic.common.errors import InputError, shown

if TYPE_CHECKING:
    from trm_stochastic.convert.calibration.calibration import Calibration

Text = str | None
Texts = list[str] | None
_OWN = ("table", "out", "force", "figure")


def _option(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text)


@app.command()
def calibrate(
    context: Context,
    table: Annotated[Path, Argument(metavar="TABLE", help="Flows and speeds, as text or .xlsx.")],
    out: Annotated[Path | None, _option("FILE.toml", "The scenario to write.")] = None,
    figure: Annotated[Path | None, _option("FILE.png", "Draw the readings and the fit.")] = None,
    force: Annotated[bool, Option("--force", help="Replace a file that was edited.")] = False,
    from_: Annotated[Text, _option("DETECTOR", "The upstream end.", "--from")] = None,
    to: Annotated[Text, _option("DETECTOR", "The downstream end.")] = None,
    travel: Annotated[Text, _option("WAY", "Toward increasing or decreasing positions.")] = None,
    exclude: Annotated[Texts, _option("DETECTOR", "Leave it out of the fit. Repeatable.")] = None,
    keep: Annotated[Texts, _option("DETECTOR", "Fit it though it is flagged. Repeatable.")] = None,
    fit_days: Annotated[Text, _option("DAYS", "As in 1-3,5. The default is all.")] = None,
    start: Annotated[Text, _option("TIME", 'Of the run, as in "3 d" after the first row.')] = None,
    duration: Annotated[Text, _option("TIME", "Of the run. The default is a day.")] = None,
    lanes: Annotated[int | None, _option("N", "Of the road.")] = None,
    cell_length: Annotated[Text, _option("LENGTH", 'The default is "100 m".')] = None,
    scale: Annotated[float | None, _option("UNITS", "Units per vehicle; by default 1.")] = None,
    seed: options.Seed = None,
    flow: Annotated[Text, _option("COLUMN", "Flows or counts.")] = None,
    speed: Annotated[Text, _option("COLUMN", "Mean speeds.")] = None,
    time: Annotated[Text, _option("COLUMN", "Times.")] = None,
    date: Annotated[Text, _option("COLUMN", "Dates, if they stand apart.")] = None,
    position: Annotated[Text, _option("COLUMN", "Positions along the road.")] = None,
    detector: Annotated[Text, _option("COLUMN", "Names of the detectors.")] = None,
    lane: Annotated[Text, _option("COLUMN", "Lanes, whose rows are added up.")] = None,
    flow_unit: Annotated[Text, _option("UNIT", "As in veh/h, or veh for counts.")] = None,
    speed_unit: Annotated[Text, _option("UNIT", "km/h, mph or m/s.")] = None,
    time_unit: Annotated[Text, _option("UNIT", "For plain numbers; or hhmm, spreadsheet.")] = None,
    position_unit: Annotated[Text, _option("UNIT", "m, km, ft or mi.")] = None,
    at: Annotated[Texts, _option("DETECTOR=LENGTH", "Its position. Repeatable.")] = None,
    where: Annotated[Texts, _option("COLUMN=VALUE", "Pick rows. Repeatable.")] = None,
    sheet: Annotated[Text, _option("NAME", "Of a workbook.")] = None,
    missing: Annotated[Texts, _option("VALUE", "Stands for no reading. Repeatable.")] = None,
    gaps: Annotated[Text, _option("RULE", "At the ends of the road: hold or zero.")] = None,
    duplicates: Annotated[Text, _option("RULE", "first, last, mean or sum.")] = None,
    day_first: Annotated[bool | None, Option("--day-first/--month-first", help="In dates.")] = None,
    decimal: Annotated[Text, _option("MARK", "The decimal mark: . or ,")] = None,
) -> None:
    """Fit a scenario to detector flows and speeds."""
    from trm_stochastic.convert.calibration.calibration import require_replaceable

    given = {k: v for k, v in context.params.items() if k not in _OWN and v not in (None, (), [])}
    given |= {"at": _pairs("--at", at), "where": _pairs("--where", where)}
    amounts = [("--start", start), ("--duration", duration), ("--cell-length", cell_length)]
    for option, amount in (*amounts, *(("--at", each) for each in given["at"].values())):
        # Python takes a bare number for SI, but --start 3 is not meant in seconds.
        if amount and re.fullmatch(r"[-\d.,\s]*[1-9][\d.,\s]*", amount):
            raise InputError(f"{option}: {amount} has no unit")
    if out is not None:
        require_replaceable(out, force)
    if figure is not None:
        require_writable(figure)
        if figure.suffix.lower() != ".png":
            raise InputError(f"{figure}: this is written as PNG; give it a name that ends in .png")
    try:
        calibration = trm.calibrate(table, **given)
    except InputError as error:
        raise InputError(_with_flags(str(error), list(context.params))) from None
    print(_with_flags(calibration.summary(), ["travel", "gaps", "scale"]), end="\n\n")
    if out is not None:
        calibration.save(out, force=force)
    print("Not saved; add --out FILE.toml to keep the scenario." if out is None else f"Saved {out}")
    if figure is not None:
        _draw(calibration, figure)


def _pairs(option: str, texts: Texts) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{option} {shown(text)}: write it as NAME=VALUE")
    return {
        name.strip(): value.strip() for name, _, value in (t.partition("=") for t in texts or ())
    }


def _with_flags(text: str, keys: list[str]) -> str:
    """Messages name keys as Python and scenarios do, and here they are options."""
    text = text.replace("day_first = true", "--day-first").replace(
        "day_first = false", "--month-first"
    )
    text = re.sub(r'\b(where|at) = \{ (.+?) = "?(.+?)"? \}', r'--\1 "\2=\3"', text)
    names = "|".join(key.rstrip("_") for key in keys)
    return re.sub(rf'\b({names}) = (?=["\d-])', lambda key: f"--{key[1].replace('_', '-')} ", text)


def _draw(calibration: "Calibration", path: Path) -> None:
    from matplotlib.figure import Figure

    from trm_stochastic.studies.report.figures import plain_style, to_png

    with plain_style():
        figure = Figure(figsize=(7, 4.5), layout="constrained")
        calibration.plot(figure.subplots())
        write_all({path: to_png(figure)})
    print(f"Saved {path}")
