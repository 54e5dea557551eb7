"""A controller runs with the code and the values that the caller has now, on any workers."""

import importlib
import os
import random
import sys
import textwrap
import threading
import traceback
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.run.bridge.valves import RampHandle

from support import build

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::ResourceWarning"),
]

ROAD = trm.Scenario(duration=20, record_every=20, road=build.road(2, entry={"demand": 0}))
REPLICAS = 10
ADD = """
def add(sim, count):
    for _ in range(count):
        sim.entry("main").add_vehicle()
"""


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with warnings.catch_warnings(action="ignore"):
        cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local)
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(params=["processes", "dask"])
def where(request, eager_processes):
    if request.param == "processes":
        return {"workers": 2}
    return {"executor": request.getfixturevalue("client")}


@pytest.fixture
def load(write_module):
    """Write and import a module, which also has `add`."""

    def load(source, name="own"):
        write_module(f"{name}.py", textwrap.dedent(source) + ADD)
        return importlib.import_module(name)

    return load


def arrivals(controller, **options):
    result = trm.simulate(ROAD, REPLICAS, 1, controllers=controller, **options)
    return result.arrived.values[:, -1].tolist()


@pytest.fixture
def adds(where, ran_elsewhere):
    """The vehicles that a controller adds in every replica, of which workers must run some."""

    def adds(controller):
        ran_elsewhere.clear()
        (count,) = set(arrivals(controller, **where))
        assert REPLICAS - 1 in ran_elsewhere
        return count

    return adds


@pytest.fixture
def kept_here(where):
    """The arrivals under a controller that cannot run elsewhere. A cluster's user is told."""

    def kept_here(controller, reason):
        if "workers" in where:
            return arrivals(controller, **where)
        with pytest.warns(trm.ScenarioWarning, match=f"goes on in this process.*{reason}"):
            return arrivals(controller, **where)

    return kept_here


def test_values_that_change_between_runs_on_the_same_workers(load, adds):
    own = load("""
    import abc, dataclasses, enum, functools, typing

    COUNT = 1
    TABLE = {"extra": [0]}

    class Mode(enum.Enum):
        ON = 1

    class Pair(typing.NamedTuple):
        low: int

    @dataclasses.dataclass(frozen=True)
    class Base(abc.ABC):
        BONUS = 0
        pair: Pair
        mode: Mode = Mode.ON

        def count(self):
            return self.pair.low + self.BONUS

    class Rule(Base):
        def __call__(self, sim):
            assert self.mode is Mode.ON and isinstance(self, Base)
            add(sim, super().count())

    def wrapped(function):
        @functools.wraps(function)
        def wrapper(*arguments):
            return function(*arguments)
        return wrapper

    @wrapped
    def control(sim):
        yield sim.env.timeout(1)
        add(sim, COUNT + TABLE["extra"][0])

    def closure(factor):
        def times(count):
            return factor + times(count - 1) if count else 0
        return lambda sim: add(sim, times(COUNT))
    """)
    rule = own.Rule(own.Pair(2))
    assert (adds(own.control), adds(rule)) == (1, 2)
    own.COUNT, own.TABLE["extra"][0], own.Base.BONUS = 3, 4, 7
    assert (adds(own.control), adds(rule), adds(own.closure(2))) == (7, 9, 6)
    own.add = partial(lambda add, sim, count: add(sim, count + 10), own.add)
    assert adds(partial(rule.__call__)) == 19


def test_the_loaded_code_counts_and_not_the_file(load, write_module, adds):
    own = load("    def control(sim): add(sim, 2)")
    assert adds(own.control) == 2
    before = own.control
    write_module("own.py", "def control(sim): add(sim, 5)" + ADD)
    assert adds(own.control) == 2
    importlib.reload(own)
    assert (adds(own.control), adds(before)) == (5, 2)


def test_helpers_in_a_package_however_they_are_imported(load, write_module, adds):
    write_module("city/__init__.py", "")
    write_module("city/plans/__init__.py", "")
    write_module("city/plans/peak.py", "A = B = C = 0")
    write_module("city/rule.py", "def count():\n    from .plans import peak\n    return peak.C")
    own = load("""
    import city.plans.peak

    def control(sim):
        import city.plans.peak as peak
        from city.rule import count
        add(sim, getattr(city.plans.peak, "a".upper()) + peak.B + count())
    """)
    assert adds(own.control) == 0
    vars(own.city.plans.peak).update(A=1, B=2, C=4)
    assert adds(own.control) == 7


def test_the_package_of_a_controller_is_sent_even_if_it_is_installed(
    write_module, monkeypatch, folder, adds
):
    write_module("site-packages/bought.py", "N = 1\ndef control(sim): add(sim, N)" + ADD)
    monkeypatch.syspath_prepend(folder / "site-packages")
    bought = importlib.import_module("bought")
    bought.N = 6
    assert adds(bought.control) == 6


def test_a_changed_variable_of_an_installed_library_is_noticed(
    write_module, monkeypatch, folder, load, eager_processes, ran_elsewhere
):
    write_module("site-packages/shelf.py", "N = 1\ndef count(): return N")
    monkeypatch.syspath_prepend(folder / "site-packages")
    own = load("    from shelf import count\n    def control(sim): add(sim, count())")
    assert set(arrivals(own.control, workers=2)) == {1}
    assert ran_elsewhere
    sys.modules["shelf"].N = 4
    assert set(arrivals(own.control, workers=2)) == {4}


def test_patched_libraries(load, monkeypatch, kept_here):
    own = load("    import math\n    def control(sim): add(sim, math.floor(2.5))")
    with monkeypatch.context() as patch:
        patch.setattr(np, "argmax", np.argmin)
        control = lambda sim: own.add(sim, 1 + np.argmax([9, 4, 1]))  # noqa: E731
        assert set(kept_here(control, r"numpy\.argmax is not the same")) == {3}
    monkeypatch.setattr(RampHandle, "add_vehicle", lambda self: None)
    assert set(kept_here(own.control, "RampHandle is patched")) == {0}


def test_the_folder_and_the_environment_of_the_caller(load, folder, monkeypatch, kept_here):
    own = load("""
    import os, pathlib
    def by_variable(sim): add(sim, int(os.environ.get("CARS", 0)))
    def by_file(sim): add(sim, int(pathlib.Path("cars.txt").read_text()))
    """)
    for count in (2, 3):
        (folder / str(count)).mkdir()
        (folder / str(count) / "cars.txt").write_text(str(count))
        monkeypatch.chdir(folder / str(count))
        monkeypatch.setenv("CARS", str(count))
        assert set(kept_here(own.by_variable, "variable CARS")) == {count}
        assert set(kept_here(own.by_file, "file cars.txt")) == {count}


def test_a_controller_that_changes_its_values_gives_the_result_of_one_worker(load, kept_here):
    own = load("""
    CALLS = 0

    def counting(sim):
        global CALLS
        CALLS += 1
        add(sim, CALLS)

    class Learner:
        def __call__(self, sim):
            self.last = sim
            type(self).seen = getattr(self, "seen", 0) + 2
            add(sim, self.seen)
    """)
    assert kept_here(own.counting, "changes a value") == list(range(1, 11))
    assert kept_here(own.Learner(), "changes a value") == list(range(2, 22, 2))
    assert own.CALLS == REPLICAS


def test_a_change_in_a_rare_replica_reaches_all_later_ones(load, where, ran_elsewhere):
    own = load("""
    SEEN = []

    def control(sim):
        add(sim, len(SEEN))
        if sim.random().random() == RARE:
            SEEN.append(sim.seed)
    """)
    own.RARE = draws()[5]
    assert arrivals(own.control, **where) == [0] * 6 + [1] * 4
    assert own.SEEN == [1]
    assert ran_elsewhere


def draws():
    """The first number of `sim.random` in each replica."""
    drawn = []
    arrivals(lambda sim: drawn.append(sim.random().random()), workers=1)
    return drawn


@pytest.mark.parametrize("generator", [random, np.random])
def test_global_generators_are_drawn_from_in_order(load, kept_here, generator):
    own = load("    def control(sim): add(sim, int(9 * GENERATOR.random()))")
    own.GENERATOR = generator
    generator.seed(5)
    expected = [int(9 * generator.random()) for _ in range(REPLICAS)]
    generator.seed(5)
    assert kept_here(own.control, "global random generator") == expected


def test_what_cannot_be_copied_runs_in_the_caller(load, kept_here):
    own = load("""
    import functools, importlib, sqlite3

    N = 2
    DATABASE = sqlite3.connect(":memory:")

    @functools.cache
    def remembered(): return N

    def cached(sim): add(sim, remembered())
    def querying(sim): add(sim, *DATABASE.execute("select 3").fetchone())
    def dynamic(sim): add(sim, importlib.import_module("own").N)
    """)
    own.remembered()
    own.N = 4
    assert set(kept_here(own.cached, "remembered has a cache")) == {2}
    assert set(kept_here(own.querying, "cannot pickle")) == {3}
    assert set(kept_here(own.dynamic, "computed name")) == {4}
    own.DATABASE.close()


def test_the_order_of_a_set_is_that_of_the_caller(load, eager_processes, ran_elsewhere):
    own = load("""
    NAMES = {"n" * length for length in range(1, 40)}

    def salted(sim): add(sim, hash("main") % 50)
    def first(sim): add(sim, len(next(iter(NAMES))))
    def tied(sim): add(sim, len(max({"a", "bb", "ccc", "dddd", "eeeee"}, key=bool)))
    def member(sim): add(sim, "nn" in NAMES)
    """)
    for control in (own.salted, own.first, own.tied, own.member):
        ran_elsewhere.clear()
        assert arrivals(control, workers=2) == arrivals(control, workers=1)
    assert ran_elsewhere


def test_an_executor_refuses_a_controller_that_cannot_be_pickled_at_all(client):
    lock = threading.Lock()
    with pytest.raises(trm.InputError, match=r"cannot be sent: cannot pickle '_thread\.lock'"):
        arrivals(lambda sim: lock.locked(), executor=client)


def test_an_executor_in_this_process_leaves_the_callers_classes_alone(load):
    own = load("""
    N = 1
    class Rule:
        def __call__(self, sim): add(sim, N)
    """)
    with ThreadPoolExecutor(2) as threads:
        assert set(arrivals(own.Rule(), executor=threads)) == {1}
    own.N = 8
    assert set(arrivals(own.Rule(), workers=1)) == {8}


def test_an_executor_in_this_process_shares_its_generator_and_its_filters(load):
    own = load("""
    import warnings, numpy

    class Odd(UserWarning): ...

    def drawing(sim): add(sim, numpy.random.randint(9))
    def warning(sim): warnings.warn("odd", Odd)
    """)
    own.numpy.random.seed(3)
    alone = arrivals(own.drawing, workers=1)
    own.numpy.random.seed(3)
    with ThreadPoolExecutor(2) as threads, warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        assert arrivals(own.drawing, executor=threads) == alone
        arrivals(own.warning, executor=threads)
    assert [each.category for each in heard].count(own.Odd) == REPLICAS


def test_a_flux_that_changes_only_near_its_peak_is_surveyed_anew():
    cap = [1.0]

    def flux(rho, nu):
        dip = np.interp(rho, [0.02, 0.03, 0.04], [0.02, 0.03 * cap[0], 0.04])
        return np.minimum(10 * np.where(abs(rho - 0.03) < 0.01, dip, rho), 4 * nu)

    road = trm.Road(name="main", length=100, cell_length=50, jam_density=0.1, flux=flux)
    before = road.table.points
    cap[0] = 0.8
    assert road.table.points != before


def test_a_flux_and_the_studies_use_the_callers_values_too(load, where, ran_elsewhere):
    own = load("""
    SPEED, N = 10, 1
    def flux(rho, nu): return SPEED * rho * nu / 0.1
    def control(sim): add(sim, N)
    """)
    road = trm.Road(
        name="main", length=100, cell_length=50, jam_density=0.1, flux=own.flux, entry={"demand": 1}
    )
    scenario = trm.Scenario(duration=20, road=road)
    vary = {"duration": [20, 30]}
    own.SPEED, own.N = 4, 3
    options = {"controllers": own.control, "replicas": 8, "seed": 1}
    swept = trm.sweep(scenario, vary, **options, **where)
    assert swept.table.equals(trm.sweep(scenario, vary, **options, workers=1).table)
    compared = trm.compare(scenario, **options, **where).ensemble
    assert compared.identical(trm.compare(scenario, **options, workers=1).ensemble)
    assert ran_elsewhere


def test_warnings_of_workers_meet_the_callers_filters(load, where, ran_elsewhere):
    own = load("""
    import warnings

    class Odd(UserWarning): ...

    def control(sim):
        warnings.warn(f"drew {sim.random().random()}", Odd)

    def careful(sim):
        try:
            if sim.random().random() == LAST:
                warnings.warn("late", Odd)
        except Odd:
            add(sim, 1)
    """)
    with pytest.warns(own.Odd) as heard:
        arrivals(own.control, **where)
    assert [str(each.message) for each in heard] == [f"drew {each}" for each in draws()]
    assert {each.filename for each in heard} == {own.__file__}
    assert ran_elsewhere
    own.LAST = draws()[-1]
    assert arrivals(own.careful, **where) == [0] * 9 + [1]


def test_a_cluster_whose_worker_lacks_the_package_or_its_version_says_so(client):
    def set_version(version):
        sys.modules["trm_stochastic.common.version"].__version__ = version

    def hide(name, is_hidden):
        module = sys.modules.pop(name if is_hidden else "hidden")
        sys.modules.update({name: None, "hidden": module} if is_hidden else {name: module})

    trm.simulate(ROAD, executor=client)
    client.run(set_version, "0.0.7")
    with pytest.raises(trm.InputError, match=r"a worker has trm-stochastic 0\.0\.7 and not"):
        trm.simulate(ROAD, executor=client)
    client.run(set_version, trm.__version__)
    client.run(hide, "trm_stochastic.run.ensemble.errand", True)
    with pytest.raises(trm.InputError, match=r"scheduler: .*a worker lacks trm-stochastic"):
        trm.simulate(ROAD, executor=client)
    client.run(hide, "trm_stochastic.run.ensemble.errand", False)


# An exception ends the local processes, which then take seconds to start again.
FAILING = """
    import os, threading

    class Jam(OSError):
        def __init__(self, road, cars, *, held):
            super().__init__(28, f"{cars} cars on {road}")
            self.cars, self.held = cars, held

    def late(sim):
        yield sim.env.timeout(3)
        if sim.random().random() in LATE:
            raise Jam("main", 5, held=threading.Lock())

    def away(sim):
        if os.getpid() != CALLER:
            raise Jam("main", 6, held=threading.Lock())
"""


def test_the_exception_of_the_first_failing_replica_arrives_as_itself(load, where):
    own = load(FAILING)
    own.LATE = draws()[6:]
    with pytest.raises(own.Jam, match="5 cars on main") as caught:
        arrivals(own.late, **where)
    assert caught.value.__notes__ == ["in replica 6 with seed 1, at 3 s"]
    assert not caught.value.held.locked()
    assert traceback.extract_tb(caught.tb)[-1].name == "late"


def test_an_exception_that_only_a_worker_raises_is_of_the_callers_class(load, client):
    own = load(FAILING)
    own.CALLER = os.getpid()
    with pytest.raises(own.Jam, match="only a worker raises this") as caught:
        arrivals(own.away, executor=client)
    error = caught.value
    assert (error.errno, error.strerror, error.cars) == (28, "6 cars on main", 6)
    assert error.__notes__[0] == "in replica 0 with seed 1, at 0 s"
    assert "in away" in str(error.__cause__)
