"""Network reliability with a guarantee.

The names in ``__all__`` are the whole public interface; every submodule is private.
They load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from krelnet.encodings.export import Formula, encode
    from krelnet.engines.stopping.cubature import integrate
    from krelnet.engines.stopping.mean import MeanResult, estimate_mean
    from krelnet.formats import read, write
    from krelnet.formats.families import generate
    from krelnet.model.device import Device
    from krelnet.model.errors import InputError, Interrupted
    from krelnet.model.group import Group
    from krelnet.model.instance import Instance, Link
    from krelnet.model.result import Result
    from krelnet.model.table import Table
    from krelnet.repairable.lifetime import MttfResult, mttf
    from krelnet.repairable.system import RepairableSystem
    from krelnet.reports.pictures.charts import (
        plot_comparison,
        plot_network,
        plot_pairs,
        plot_risk,
        plot_sweep,
    )
    from krelnet.reports.pictures.hazard import plot_exceedance, plot_hazard
    from krelnet.reports.pictures.plan import plot_plan
    from krelnet.solving.prepared import Prepared, prepare
    from krelnet.solving.solve import solve
    from krelnet.studies.compare import compare
    from krelnet.studies.cuts import minimal_cuts
    from krelnet.studies.hazard import hazard
    from krelnet.studies.importance import importance
    from krelnet.studies.pairs import pairs
    from krelnet.studies.plan import plan
    from krelnet.studies.risk import risk
    from krelnet.studies.sweep import sweep

__version__ = "0.2.0"

__all__ = [
    "Device",
    "Formula",
    "Group",
    "InputError",
    "Instance",
    "Interrupted",
    "Link",
    "MeanResult",
    "MttfResult",
    "Prepared",
    "RepairableSystem",
    "Result",
    "Table",
    "compare",
    "encode",
    "estimate_mean",
    "generate",
    "hazard",
    "importance",
    "integrate",
    "minimal_cuts",
    "mttf",
    "pairs",
    "plan",
    "plot_comparison",
    "plot_exceedance",
    "plot_hazard",
    "plot_network",
    "plot_pairs",
    "plot_plan",
    "plot_risk",
    "plot_sweep",
    "prepare",
    "read",
    "risk",
    "solve",
    "sweep",
    "write",
]

_HOMES = {
    "Device": "model.device",
    "Formula": "encodings.export",
    "Group": "model.group",
    "InputError": "model.errors",
    "Instance": "model.instance",
    "Interrupted": "model.errors",
    "Link": "model.instance",
    "MeanResult": "engines.stopping.mean",
    "MttfResult": "repairable.lifetime",
    "Prepared": "solving.prepared",
    "RepairableSystem": "repairable.system",
    "Result": "model.result",
    "Table": "model.table",
    "compare": "studies.compare",
    "encode": "encodings.export",
    "estimate_mean": "engines.stopping.mean",
    "generate": "formats.families",
    "hazard": "studies.hazard",
    "importance": "studies.importance",
    "integrate": "engines.stopping.cubature",
    "minimal_cuts": "studies.cuts",
    "mttf": "repairable.lifetime",
    "pairs": "studies.pairs",
    "plan": "studies.plan",
    "plot_comparison": "reports.pictures.charts",
    "plot_exceedance": "reports.pictures.hazard",
    "plot_hazard": "reports.pictures.hazard",
    "plot_network": "reports.pictures.charts",
    "plot_pairs": "reports.pictures.charts",
    "plot_plan": "reports.pictures.plan",
    "plot_risk": "reports.pictures.charts",
    "plot_sweep": "reports.pictures.charts",
    "prepare": "solving.prepared",
    "read": "formats",
    "risk": "studies.risk",
    "solve": "solving.solve",
    "sweep": "studies.sweep",
    "write": "formats",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'krelnet' has no attribute {name!r}")
    return getattr(import_module(f"krelnet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
