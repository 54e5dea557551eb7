"""Read which lanes of each link are open to cars."""

from collections import defaultdict
from collections.abc import Collection

from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.gmns.uses import Uses

# For each link's id, whether each lane is open. Lane 1 is the innermost that runs the whole way.
LaneTable = dict[str, dict[int, bool]]


def read_lane_table(folder: Folder, link_ids: Collection[str], uses: Uses) -> LaneTable:
    rows = folder.optional("lane")
    if rows is None:
        return {}
    lanes: LaneTable = defaultdict(dict)
    for link, number, allowed in zip(
        rows.references("link_id", link_ids),
        lane_numbers(rows, "lane_num"),
        rows.words("allowed_uses"),
        strict=True,
    ):
        lanes[link][len(lanes[link]) + 1 if number is None else number] = uses.admit_cars(allowed)
    if 2 * sum(0 in own for own in lanes.values()) > len(lanes):
        # Tables that come from SUMO count from 0 at the kerb.
        return {
            link: {max(own) + 1 - number: is_open for number, is_open in own.items()}
            for link, own in lanes.items()
        }
    return dict(lanes)


def lane_numbers(rows: Rows, column: str) -> list[int | None]:
    return [None if number is None else round(number) for number in rows.numbers(column)]


def through_lanes(lanes: dict[int, bool]) -> list[int]:
    """The open lanes, without the pockets to the left, which have numbers below 1."""
    return sorted(number for number, is_open in lanes.items() if is_open and number > 0)
