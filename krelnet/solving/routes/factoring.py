"""Factoring along paths: exact on a small network with one-way links, and certified to any tolerance."""

from krelnet.engines.cuts.factoring import FactoringSchedule
from krelnet.solving.routes.bounding_route import BoundingRoute
from krelnet.solving.routes.route import FREE_WORK

_MOST_EXACT_LINKS = 60  # the one-way 6x6 grid has so many, and is the largest that takes under FREE_WORK
_WORK_A_LINK = 2000  # a judgement, which lets the cut tree go first


class Factoring(BoundingRoute):
    name = "factoring"

    def applies(self) -> bool:
        return bool(self.problem.core.one_way.any())

    def _set_up(self, exact_work: float) -> FactoringSchedule:
        return FactoringSchedule(self.problem.core, self.problem.run, exact_work * self._is_small)

    @property
    def _set_up_work(self) -> float:
        return FREE_WORK + _WORK_A_LINK * self.problem.core.link_count

    @property
    def _is_small(self) -> bool:
        return self.problem.core.link_count <= _MOST_EXACT_LINKS

    def _may_be_exact(self) -> bool:
        return self._is_small and self.schedule.work < FREE_WORK
