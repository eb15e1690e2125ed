"""The fragility and the annual rate of an outcome whose capacity is known for each record, in any measure."""

from dataclasses import dataclass
from functools import cached_property

from quakesweep.engine.assessment.method import Request
from quakesweep.engine.assessment.rows import fit_row, rate_row
from quakesweep.engine.base.tables import Row
from quakesweep.engine.statistics.capacity import CapacitySums
from quakesweep.engine.statistics.exceedance import RateSums
from quakesweep.engine.statistics.fragility import Fragility, fit_capacities
from quakesweep.engine.statistics.intervals import Estimate
from quakesweep.engine.statistics.reliability import closed_form, fitted_rate


@dataclass(frozen=True)
class CapacityAssessment:
    """The hazard curve of the `request`, if it has one, is in the measure of the `capacities`."""

    capacities: CapacitySums
    request: Request

    @cached_property
    def _of_records(self) -> Fragility:
        return fit_capacities(self.capacities)

    @cached_property
    def _fit(self) -> Fragility:
        return self._of_records.widened(self.request.modelling_dispersion)

    @cached_property
    def _fitted_rate(self) -> Estimate:
        assert self.request.site
        return fitted_rate(self.request.site, self._fit)

    def fragility(self) -> Row:
        """The lognormal fit, and its annual rate. `dispersion` is that of the records alone."""
        row = fit_row(self._of_records) | self._of_records.beta.columns("dispersion") | self._fit.beta.columns("beta")
        if self.request.site:
            row |= self._fitted_rate.columns("annual_rate") | self._fitted_rate.columns("fitted_rate")
        return row

    def rates(self, sums: RateSums | None) -> Row:
        """The annual rate with no fit and in closed form, and what follows from that of the fit."""
        site = self.request.site
        if not (sums and site and self.request.hazard):
            return {}
        empirical = sums.rate(self.capacities.censored, self._of_records, self.request.hazard)
        row: Row = {"empirical_rate": empirical.rate.value}
        if not self._fit.identified:
            return row
        median = self._fit.median.value
        beta = self._fit.beta.value
        row["k0"], row["k"], row["closed_form_rate"], row["phi"] = closed_form(site, median, beta)
        _, row["share_below_hazard"], row["share_above_hazard"] = map(float, site.risk(median, beta))
        return row | rate_row(self._fitted_rate, self.request.years)
