import importlib
import sys
import textwrap
from concurrent.futures import wait

import pytest

from trm_stochastic.run.ensemble import pools, sender


@pytest.fixture
def write_module(folder, monkeypatch):
    """Write a module of the user's into the working directory, which is on the path."""
    monkeypatch.syspath_prepend(folder)
    # A quick edit would otherwise pass for the file that has been compiled.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(path, source):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(textwrap.dedent(source))
        importlib.invalidate_caches()

    yield write
    for name, module in list(sys.modules.items()):
        if str(folder) in str(vars(module or sys).get("__file__")):
            del sys.modules[name]


@pytest.fixture
def eager_processes(monkeypatch):
    """Have the dispatcher wait for its processes, however short the run."""
    are_ready = pools.Processes.are_ready

    def once_started(self):
        return are_ready(self) or (bool(wait(self._starting).done) and are_ready(self))

    monkeypatch.setattr("trm_stochastic.run.ensemble.dispatch._WORK_FOR_A_CHECK", 0)
    monkeypatch.setattr(pools.Processes, "seconds_to_pay_off", lambda: 0)
    monkeypatch.setattr(pools.Processes, "are_ready", once_started)


@pytest.fixture
def ran_elsewhere(monkeypatch):
    """The replicas that have come back from workers and have counted."""
    replicas, accepted = [], sender.Sender.accepted

    def noting(self, outcome):
        batch = accepted(self, outcome)
        replicas.extend(batch.replicas if batch else ())
        return batch

    monkeypatch.setattr(sender.Sender, "accepted", noting)
    return replicas
