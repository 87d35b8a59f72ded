"""Run the heavy stages' partitions on a Dask cluster."""

import errno
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar, cast

from kgres.compute.partitions import Runner
from kgres.errors import InputError, KgresError

T = TypeVar("T")

WAIT_SECONDS = 20
# Dask runs a lost partition again by itself, but not a stage whose shared data was lost.
ATTEMPTS = 3
# As text, since a function of kgres could not even be sent to a process that lacks it.
_INSTALLED = "bool(__import__('importlib.util').util.find_spec('kgres'))"


@dataclass(frozen=True)
class _Arguments:
    """Keeps Dask from searching the arguments for tasks of its own."""

    values: Sequence[Any]


@contextmanager
def on_cluster(address: str) -> Iterator[Runner]:
    """A runner for the scheduler at this address. Its workers need the same release of kgres."""
    with _client(address) as client, warnings.catch_warnings():
        # Partitions travel inside the task graph on purpose: there they outlive any worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        yield partial(_run, client)


def worker_threads(address: str) -> int:
    """How many partitions the cluster works on at one time; 1 while it has no worker."""
    with _client(address) as client:
        return max(int(sum(client.nthreads().values())), 1)


def _client(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install kgres with its cluster extra: pip install '.[cluster]'"
        ) from None
    try:
        return cast(Any, distributed).Client(address, timeout=WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Start one with `dask scheduler`, or leave out --scheduler."
        ) from None


def _run(
    client: Any, function: Callable[..., T], shared: Sequence[Any], parts: Sequence[Sequence[Any]]
) -> list[T]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    failure: BaseException | None = None
    for _ in range(ATTEMPTS):
        try:
            client.wait_for_workers(1, timeout=WAIT_SECONDS)
        except (OSError, TimeoutError):
            raise KgresError(
                f"The Dask scheduler at {client.scheduler.address} has no worker. "
                "Start one with `dask worker ADDRESS`, or leave out --scheduler."
            ) from None
        try:
            _check_installed(client)
            common = client.scatter(_Arguments(shared), broadcast=True, hash=False)
            futures = [
                client.submit(_call, function, common, _Arguments(part), pure=False)
                for part in parts
            ]
            return list(client.gather(futures))
        except (OSError, CancelledError, KilledWorker) as error:
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise
            failure = error
    raise KgresError(
        f"The Dask cluster failed {ATTEMPTS} times on one stage ({failure}). "
        "Check that its workers have enough memory, and the same release of kgres."
    )


def _check_installed(client: Any) -> None:
    """The scheduler needs kgres too, since it reads the tasks. Workers may join at any time."""
    found = client.run(eval, _INSTALLED, {}, on_error="ignore")
    found[client.scheduler.address] = client.run_on_scheduler(eval, _INSTALLED, {})
    if lacking := [address for address, installed in found.items() if not installed]:
        raise KgresError(
            f"kgres is not installed for the Dask process at {lacking[0]}. Install the same "
            "release for the scheduler and for every worker."
        )


def _call(function: Callable[..., T], shared: _Arguments, part: _Arguments) -> T:
    return function(*shared.values, *part.values)
