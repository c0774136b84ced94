import time
from contextlib import closing

import pytest

from treemt.web import dispatch
from treemt.web.dispatch import Dispatcher, Job
from treemt.web.guards import Refusal


def make():
    return lambda method, argument: {"sleep": time.sleep, "number": int}[method](argument)


def test_work_that_nobody_waits_for_is_dropped(monkeypatch):
    monkeypatch.setattr(dispatch, "LARGE_QUEUE", 2)
    with closing(Dispatcher(make, 1, 60)) as dispatcher:
        for _ in range(5):
            future = dispatcher.submit(Job("sleep", (600,), is_large=True))
            time.sleep(0.05)  # the first one begins
            future.cancel()
        assert dispatcher.submit(Job("number", ("7",), is_large=True)).result(30) == 7


def test_past_its_limits_it_refuses_and_then_goes_on(monkeypatch):
    monkeypatch.setattr(dispatch, "LARGE_QUEUE", 1)
    with closing(Dispatcher(make, 1, 1)) as dispatcher:
        slow = dispatcher.submit(Job("sleep", (600,), is_large=True))
        assert dispatcher.submit(Job("number", ("7",))).result() == 7
        with pytest.raises(Refusal, match="Slowdown"):
            [dispatcher.submit(Job("number", ("1",), is_large=True)) for _ in range(3)]
        assert slow.exception().status == 504
        dispatcher.seconds = 60
        failure = dispatcher.submit(Job("number", ("a secret",))).exception()
        assert failure.status == 500 and "secret" not in str(failure)
