"""Crude Monte Carlo under GBAS, for failures that are common."""

from krelnet.solving.routes.gbas_route import CostedSampler, GbasRoute

# As timed on grids: to load the sampler and try it on a network, and the least that a sample takes.
_START_WORK, _SET_UP_WORK_A_LINK = 50_000_000, 1500
_LEAST_WORK_A_LINK = 0.02


class Crude(GbasRoute):
    name = "gbas"

    def applies(self) -> bool:
        return True

    def _least_price(self) -> float:
        links, most = self.problem.core.link_count, max(self.problem.so_far.upper, 1e-300)
        return _START_WORK + links * (_SET_UP_WORK_A_LINK + self._failures_needed * _LEAST_WORK_A_LINK / most)

    def _set_up(self) -> tuple[CostedSampler, float]:
        from krelnet.engines.samplers import crude

        return crude.prepare(self.problem.bounds.reduction.whole, self.problem.run), 1.0
