"""An option that an error advises gives the right result."""

import pandas as pd
import pytest

import trm_stochastic as trm

pytestmark = pytest.mark.usefixtures("folder", "no_rings")
FLOW, SPEED = "flow (veh/h)", "speed (km/h)"


def refusal(rows, **options):
    rows.to_csv("a.csv", index=False)
    with pytest.raises(trm.InputError) as caught:
        trm.calibrate("a.csv", **options)
    return str(caught.value)


def in_two(rows, column):
    parts = [
        rows.assign(**{FLOW: rows[FLOW] * share, column: rows.km.astype(str) + side})
        for side, share in (("L", 0.25), ("R", 0.75))
    ]
    return pd.concat(parts)


def wide(rows, spelling):
    lanes = {spelling.format(lane): rows[FLOW] / 2 for lane in (1, 2)}
    return rows.drop(columns=FLOW).assign(**lanes)


@pytest.mark.parametrize(
    ("rewrite", "wanted", "harmful"),
    [
        (lambda r: wide(r, "Lane {} Flow (veh/h)"), "must be reshaped", "flow ="),
        (lambda r: wide(r, "Flow (lane {})"), "must be reshaped", "flow ="),
        (lambda r: r.pivot(index="time", columns="km", values=FLOW).reset_index(), "reshaped", "="),
        (lambda r: r.rename(columns={SPEED: "occupancy"}), "a second file", "speed ="),
        (lambda r: r.rename(columns={SPEED: "speed limit"}), "a second file", "speed ="),
        (lambda r: r.assign(**{SPEED: 5 * r[SPEED]}), "check the column's unit", "missing ="),
        (lambda r: pd.concat([r, r[:20]]), 'duplicates = "first"', '"sum"'),
        (lambda r: in_two(r, "side"), 'lane = "..."', '"first"'),
        (lambda r: r.assign(**{FLOW: 900}), "always reads the same flow", "keep ="),
    ],
)
def test_an_option_that_would_do_harm_is_not_advised(rewrite, wanted, harmful, rows):
    message = refusal(rewrite(rows))
    assert wanted in message
    assert harmful not in message


def test_the_example_of_a_flow_is_the_total(rows):
    parts = rows.drop(columns=FLOW).assign(**{"Volume (cars)": 1, "Total Volume": 2})
    assert 'flow = "Total Volume"' in refusal(parts)


def test_a_count_of_samples_beside_the_speeds_is_not_the_flow(rows):
    rows.drop(columns=SPEED).to_csv("q.csv", index=False)
    rows.drop(columns=FLOW).assign(count=3).to_csv("v.csv", index=False)
    with pytest.raises(trm.InputError, match=r'say flow = "flow \(veh/h\)"'):
        trm.calibrate(["v.csv", "q.csv"])
    found = trm.calibrate(["v.csv", "q.csv"], flow=FLOW)
    assert 3600 * found.diagram.capacity == pytest.approx(4000)


def test_a_fault_code_of_the_speed_spares_a_true_flow(rows):
    rows.loc[[0, 4], FLOW] = 255
    rows.loc[4, SPEED] = 255
    assert 'missing = "speed=255"' in refusal(rows)
    flow = 3600 * trm.calibrate("a.csv", missing="speed=255").detectors.flow[0, :2]
    assert flow == pytest.approx([255, float("nan")], nan_ok=True)


def test_a_long_fault_code_is_advised_with_all_its_digits(rows):
    rows.loc[4, FLOW] = 4294967295
    assert refusal(rows).endswith("missing = 4294967295")


def test_detectors_at_one_position_add_up_as_lanes(rows):
    assert 'lane = "..." and say detector = "none"' in refusal(in_two(rows, "loop"))
    found = trm.calibrate("a.csv", lane="loop", detector="none")
    assert 3600 * found.diagram.capacity == pytest.approx(4000)


def test_a_flow_per_lane_in_a_row_for_all_lanes_is_multiplied(rows):
    means = rows.assign(lane="All", vphpl=rows[FLOW] / 2).drop(columns=FLOW)
    assert "lanes = 3" in refusal(means)
    assert 3600 * trm.calibrate("a.csv", lanes=2).diagram.capacity == pytest.approx(4000)
