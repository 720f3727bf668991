"""Reach a Dask cluster. docs/guides/clusters.md says how to start one."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from krelnet import __version__
from krelnet.model.errors import InputError, import_extra

# Dask's own default is 30 s, which is long to wait for news of a mistyped address.
_CONNECT_SECONDS = 5
_PROBE_SECONDS = 20  # for an empty task; a judgement, that leaves a busy cluster time to get to it


def cluster_threads(executor: object) -> int:
    """Return how many tasks a Dask client's workers run at once, or 0 if that is not known."""
    return sum(executor.nthreads().values()) if hasattr(executor, "nthreads") else 0


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Yield a client of the scheduler at `address`."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    client = distributed.Client.__new__(distributed.Client)
    try:
        with warnings.catch_warnings():  # `require_fit` says which differences matter
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            client.__init__(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); start one with `dask scheduler` "
            "and give the address that it prints, or leave out --scheduler to use this machine"
        ) from error
    except (TypeError, KeyError, ImportError, AssertionError) as error:  # it answered, in another dialect
        client.status = "closed"  # or it would spend 10 s on saying goodbye
        raise InputError(
            f"the scheduler at {address} runs another version of Dask ({error}); "
            f"install Dask {distributed.__version__} on the cluster, or the cluster's version here"
        ) from error
    with client:
        yield client


def require_fit(client: Any) -> None:
    """Refuse a cluster whose scheduler, or whose workers so far, cannot run this krelnet's tasks."""

    def installed() -> str | None:  # nested, so that it travels by value to a machine that lacks krelnet
        try:
            import krelnet
        except ImportError:
            return None
        return krelnet.__version__

    versions = client.get_versions()  # this much needs no pickle
    places = {"the Dask scheduler": versions["scheduler"]}
    places |= {f"the Dask worker at {worker}": found for worker, found in versions["workers"].items()}
    own = _environment(versions["client"])
    odd = next(((place, found) for place, found in places.items() if _environment(found) != own), None)
    advice = f"{odd[0]} has {_environment(odd[1])}, and this machine {own}; install the same" if odd else ""
    if odd and not _environment(odd[1]).endswith(own.rpartition(" on ")[2]):
        raise InputError(advice)  # compiled code of one Python crashes another
    try:
        # The scheduler too unpickles every task.
        found = {"the Dask scheduler": client.run_on_scheduler(installed)}
        found |= {f"the Dask worker at {worker}": one for worker, one in client.run(installed).items()}
        for place, version in found.items():
            if version != __version__:
                has = f"krelnet {version}" if version else "no krelnet"
                raise InputError(
                    f"{place} has {has}; install krelnet {__version__} there"
                    + f". Also, {advice}" * bool(odd)
                )
        if odd and versions["workers"]:  # near versions of Dask often do work together
            client.submit(installed, pure=False).result(_PROBE_SECONDS)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            advice or f"cannot ask the Dask cluster for its version of krelnet: {error}"
        ) from error


def _environment(versions: Any) -> str:
    packages = (versions or {}).get("packages", {})
    return (
        f"Dask {packages.get('distributed')} on Python {'.'.join(str(packages.get('python')).split('.')[:2])}"
    )
