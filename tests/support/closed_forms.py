"""Exact results for mass action, with rates in units of v / dx."""

from math import factorial

from support import build


def ring_flow(cells, places, units):
    room = cells * places
    return places * units * (room - units) / (room * (room - 1))


def open_road_flow(cells, alpha, beta):
    """Derrida, Evans, Hakim and Pasquier (1993)."""

    def partition(n):
        return sum(
            p
            * factorial(2 * n - 1 - p)
            / (factorial(n) * factorial(n - p))
            * sum(alpha**-k * beta ** (k - p) for k in range(p + 1))
            for p in range(1, n + 1)
        )

    return partition(cells - 1) / partition(cells)


def open_road(cells, alpha, beta, **keys):
    ends = {"entry": {"density": 0.1 * alpha}, "exit": {"density": 0.1 * (1 - beta)}}
    return build.road(cells, 1, **ends, **keys)


def ring_count_variance(cells, units):
    """Its growth in unit time, with one place to a cell (Derrida, Evans and Mukamel 1993)."""
    holes = cells - units
    ways = factorial(2 * cells - 3) / (factorial(2 * units - 1) * factorial(2 * holes - 1))
    weight = factorial(units - 1) * factorial(holes) / factorial(cells - 1)
    return (units / cells) ** 2 * ways * weight**2
