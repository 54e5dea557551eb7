import pytest

import trm_stochastic as trm
from trm_stochastic.convert.event_log import conversion, judging

from support.event_logs import write_log


@pytest.fixture
def few_runs(monkeypatch):
    """State what was measured and judge by two runs, where a test is about reading or fitting."""
    monkeypatch.setattr(conversion, "matched", lambda measured, *_: measured)
    monkeypatch.setattr(judging, "_REPLICAS", 2)


@pytest.fixture
def fit(few_runs, folder):
    def fitted(street, events=None, **options):
        log = write_log(folder / "log.csv", street.events() if events is None else events)
        return trm.calibrate(log, **street.approach | options, seed=1)

    return fitted
