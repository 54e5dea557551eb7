"""Take figures from a result, and print them as a table of the manual."""

import xarray as xr


def print_table(heading: str, columns: list[str], rows: dict[str, list[str]]) -> None:
    print(f"\n| {heading} | {' | '.join(columns)} |\n|---|" + "--:|" * len(columns))
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |")


def hourly(counts: xr.DataArray) -> float:
    """Return the mean flow in veh/h, once the first quarter of the run is over."""
    late = counts.isel(time=[counts.sizes["time"] // 4, -1])
    return 3600 * float(late.diff("time").mean() / late.time.diff("time")[0])
