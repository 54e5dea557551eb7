"""Reach a Dask cluster, and notice soon when it cannot do the job."""

import asyncio
import logging
import socket
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, wait
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any

from trm_stochastic.common.errors import InputError, shown, warn

_SECONDS_TO_CONNECT = 10
_SECONDS_TO_ANSWER = 15
_SECONDS_WITHOUT_WORKERS = 10
_SECONDS_BETWEEN_CHECKS = 1
_SECONDS_TO_CLOSE = 1
# Dask begins each connection by naming its settings, of which this is one.
_GREETING, _LONGEST_GREETING = b"pickle-protocol", 4096
_LONGER_WAIT = "distributed.scheduler.no-workers-timeout"


@contextmanager
def connected(executor: Executor | str | None) -> Iterator[Any]:
    """A client for the address of a Dask scheduler. Anything else passes through."""
    if not isinstance(executor, str):
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(f"executor: {shown(executor)} is not a concurrent.futures.Executor")
        yield executor
        return
    with _without_client_log():
        with warnings.catch_warnings(record=True) as remarks:
            client = _client_for(executor)
        try:
            yield client
        finally:
            with suppress(OSError):  # the scheduler may be gone
                client.close(timeout=_SECONDS_TO_CLOSE)
    # Dask's table of differing versions would bury the message of a run that fails.
    for remark in remarks:
        warnings.warn_explicit(remark.message, remark.category, remark.filename, remark.lineno)


def _client_for(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port, parse_address
    except ImportError:
        raise InputError(
            'scheduler: this needs Dask; pip install "trm-stochastic[cluster]"'
        ) from None
    try:
        # A client that fails to start hangs, for ever if something else listens at the port.
        with socket.create_connection(get_address_host_port(address), _SECONDS_TO_CONNECT) as line:
            if parse_address(address)[0] == "tcp" and _GREETING not in _first_words(line):
                raise ConnectionError
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except ValueError as error:
        raise InputError(f"scheduler: {shown(address)}: {error}") from None
    except Exception:
        raise InputError(f"scheduler: {shown(address)}: no Dask scheduler answers there") from None


def _first_words(line: socket.socket) -> bytes:
    heard = b""
    while _GREETING not in heard and len(heard) < _LONGEST_GREETING:
        part = line.recv(_LONGEST_GREETING)
        if not part:
            break
        heard += part
    return heard


@contextmanager
def _without_client_log() -> Iterator[None]:
    """A client logs pages of tracebacks about a loss that our one message tells of."""

    def drop(_: logging.LogRecord) -> bool:
        return False

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for logger in loggers:
        logger.addFilter(drop)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(drop)


class ClusterWatch:
    """Dask itself would wait for ever, for a worker or for a scheduler that has fallen silent."""

    def __init__(self, client: Any) -> None:
        from dask import config
        from dask.utils import parse_timedelta

        if client.status != "running":
            raise InputError(f"executor: the Dask client is {client.status}")
        self._client = client
        self.place = f"scheduler: {shown(client.scheduler.address)}"
        self._patience = parse_timedelta(config.get(_LONGER_WAIT, None)) or _SECONDS_WITHOUT_WORKERS
        # Such a cluster starts workers only once it has work.
        self._is_adaptive = getattr(client.cluster, "_adaptive", None) is not None
        self._checked_at = self._had_workers_at = monotonic()
        self.threads = self.count_threads()
        if not self.threads:
            warn(["the scheduler has no workers yet; the run waits for one"])

    def check(self) -> None:
        """Call it often."""
        if monotonic() < self._checked_at + _SECONDS_BETWEEN_CHECKS:
            return
        self.threads = self.count_threads()
        self._checked_at = monotonic()
        if self.threads or self._is_adaptive:
            self._had_workers_at = self._checked_at
        elif self._checked_at > self._had_workers_at + self._patience:
            raise InputError(
                f"{self.place}: it has had no workers for {self._patience:g} s; start one, "
                f"or wait longer with Dask's setting {_LONGER_WAIT}"
            )

    def count_threads(self) -> int:
        """Raises an InputError if the scheduler is gone."""
        client, deadline = self._client, monotonic() + _SECONDS_TO_ANSWER
        with suppress(Exception):
            answer = asyncio.run_coroutine_threadsafe(
                client.scheduler.ncores(), client.loop.asyncio_loop
            )
            while client.status == "running" and monotonic() < deadline:
                if wait([answer], 0.1).done:
                    return sum(answer.result().values())
            answer.cancel()
        raise InputError(f"{self.place}: it has stopped, or no longer answers")
