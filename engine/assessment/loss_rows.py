"""The rows of the loss tables, from one structure's means of one outcome."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quakesweep.engine.assessment.lifetime_rows import LifetimeRows
from quakesweep.engine.assessment.method import Rows
from quakesweep.engine.assessment.pricing import AT_LEVEL, IN_EVENT, Losses, Pricing
from quakesweep.engine.base.formatting import percent
from quakesweep.engine.base.tables import Row
from quakesweep.engine.loss.events import COST, FATES, Outcome
from quakesweep.engine.loss.percentiles import percentiles
from quakesweep.engine.loss.tally import FRAGILITY, PAIRED, RESPONSE, with_total
from quakesweep.engine.statistics.exceedance import lifetime_probability
from quakesweep.engine.statistics.intervals import Estimate, proportion
from quakesweep.engine.statistics.sums import Mean

#: The label of the whole building among the stories of a loss table: their sum.
TOTAL = "total"
#: A loss is questioned if more than this share of it is in doubt.
_SHARE = 0.05
_DOUBTFUL = {
    "past_curves": "demands past the last point of a cost function, where it is held constant; extend it",
    "outside_hazard": "intensities outside the hazard curve's table; extend it",
    "below_analyses": "intensities below those analysed, where the demands are scaled; add weaker ones",
}


def story_labels(stories: int) -> list[str]:
    return [*map(str, range(1, stories + 1)), TOTAL]


def _route_mean(route: str, mean: Mean) -> Estimate:
    """Through fragility there is no interval, as the scatter of the records would leave out the error of the fits."""
    if route == RESPONSE:
        return mean.estimate(positive=True)
    return Estimate(float(mean.value), np.nan, np.nan)


@dataclass(frozen=True)
class LossRows:
    pricing: Pricing
    losses: Losses
    name: str = COST  #: of the outcome

    @cached_property
    def outcome(self) -> Outcome:
        return self.pricing.model.outcomes[self.name]

    @property
    def routes(self) -> list[str]:
        """Only the cost is also found through fragility."""
        if self.name == COST:
            return self.pricing.routes
        return [RESPONSE]

    @cached_property
    def known(self) -> int:
        """The records with no analysis that failed."""
        if self.pricing.method.fitted:
            return self.pricing.method.demands.count
        return int(self.mean("value").units)

    def mean(self, name: str, route: str = RESPONSE, story: int = -1) -> Mean:
        return self.losses.means[route, name].at(story)

    def rows(self) -> Rows:
        for place, story in enumerate(story_labels(self.pricing.model.stories)):
            yield "loss", self._loss_row(place, story)
            for route in self.routes:
                key = {"story": story, "route": route}
                for table, row in self._route_rows(route, place, story == TOTAL):
                    yield table, key | row
        yield from self._causes()
        if (PAIRED, "value") in self.losses.means:
            shared = len(self.losses.means[PAIRED, "value"].value) - 1
            for place, story in enumerate(story_labels(shared)):
                yield "loss_difference", {"story": story} | self._amounts(self._bounded(PAIRED, place, story == TOTAL))

    def _loss_row(self, place: int, story: str) -> Row:
        row: Row = {"story": story, "collapse_cost": with_total(self.outcome.most)[place]}
        if self.pricing.summed:
            row |= self._amounts(self._bounded(RESPONSE, place))
            if FRAGILITY in self.routes:
                row |= self._amounts(self.mean("value", FRAGILITY, place).estimate(positive=True), "_fragility")
        if story == TOTAL:
            row |= self._shares(row)
            row |= self._percentiles(IN_EVENT, 0)
        return row

    def _route_rows(self, route: str, story: int, whole: bool) -> Rows:
        means = self.losses.means
        if self.pricing.summed:
            for i, name in enumerate(self.pricing.model.components):
                amounts = self._amounts(_route_mean(route, means[route, "components"].at(i, story)))
                yield "loss_components", {"component": name} | amounts
            for i, cost in enumerate(self.pricing.points[self.name].tolist()):
                yield "loss_exceedance", {"cost": cost} | self._exceedance(means[route, "exceedance"].at(story, i))
        for i, level in enumerate(self.pricing.method.levels or ()):
            mean = _route_mean(route, means[route, "vulnerability"].at(i, story))
            row = {"level": level} | mean.columns("mean_loss")
            if records := min(self.losses.level_records[i], self.pricing.analyses or np.inf):
                row["records"] = records
            if whole and route == RESPONSE:
                row |= self._spread(i, mean)
            yield "vulnerability", row

    def _amounts(self, mean: Estimate, suffix: str = "") -> Row:
        row: Row = {}
        if not self.pricing.method.annual:
            row |= mean.columns(f"loss_per_event{suffix}")
        if rate := self.pricing.rate:
            row |= mean.times(rate).columns(f"expected_annual_loss{suffix}")
        return row

    def _shares(self, row: Row) -> Row:
        if (whole := self.outcome.replacement) == np.inf:
            return {}
        names = {"expected_annual_loss": "annual_loss_ratio", "loss_per_event": "event_loss_ratio"}
        ends = [(name + end, share + end) for name, share in names.items() for end in ("", "_low", "_high")]
        return {"replacement_cost": whole} | {share: row[name] / whole for name, share in ends if name in row}

    def _percentiles(self, name: str, level: int) -> Row:
        """Of the loss in one earthquake, or at one level."""
        if (name, level) not in self.losses.distributions:
            return {}
        return percentiles(self.losses.distributions[name, level])

    def _spread(self, level: int, mean: Estimate) -> Row:
        square = self.losses.means[RESPONSE, "level_square"].value[level, 0]
        row = {"std_loss": np.sqrt(np.maximum(square - mean.value**2, 0.0))}
        row |= self._percentiles(AT_LEVEL, level)
        if self.outcome.replacement < np.inf:
            row |= Estimate(*np.divide(mean, self.outcome.replacement)).columns("mean_loss_ratio")
        return row

    def _causes(self) -> Rows:
        """How often the building is repaired, or replaced for each reason, and the part of the loss that this is."""
        means = self.losses.means
        for i, cause in enumerate(FATES):
            if overall := means.get((RESPONSE, "causes")):
                row = {"cause": cause} | self._amounts(overall.at(len(FATES) + i).estimate(positive=True))
                if i or not self.pricing.rate:  # every tremor would be a repair
                    row |= self._exceedance(overall.at(i))
                yield "loss_causes", row
            if at_levels := means.get((RESPONSE, "level_causes")):
                for j, level in enumerate(self.pricing.method.levels or ()):
                    chance = at_levels.at(j, i).estimate(positive=True)
                    amount = at_levels.at(j, len(FATES) + i).estimate(positive=True)
                    columns = Estimate(*np.clip(chance, 0, 1)).columns("probability") | amount.columns("mean_loss")
                    yield "vulnerability_causes", {"cause": cause, "level": level} | columns

    def _bounded(self, route: str, story: int, whole: bool = False) -> Estimate:
        """The interval allows what is not known of the response to have cost nothing more, or as much as a collapse."""
        if whole:
            story = -1
        positive = route != PAIRED
        own, least, most = (self.mean(name, route, story).estimate(positive) for name in ("value", "least", "most"))
        low = np.fmin(own.low, least.low)
        high = np.fmax(own.high, most.high)
        if low == high == self.mean("most", RESPONSE, story).value == 0 and not self.pricing.method.annual:
            # No record had a cost, which does not show that none could.
            high = proportion(0, self.pricing.analyses or self.known).high * with_total(self.outcome.most)[story]
            if route == PAIRED:
                low = -high
        return Estimate(own.value, low, high)

    def _exceedance(self, mean: Mean) -> Row:
        row: Row = {}
        rate = mean.estimate(positive=True)
        if not self.pricing.method.annual:
            chance, hits = self._chance(rate)
            row = chance.columns("event_probability") | {"exceeding": hits}
            if not self.pricing.rate:
                return row
            rate = chance.times(self.pricing.rate)
        lifetime = Estimate(*lifetime_probability(rate, self.pricing.method.request.years).tolist())
        return row | rate.columns("annual_rate") | lifetime.columns("worst_event_probability")

    @cached_property
    def _counted(self) -> bool:
        """Whether each record is one event, so that a chance is a plain proportion."""
        return self.pricing.draws() == 1 and not self.pricing.method.demands.weighted

    def _chance(self, mean: Estimate) -> tuple[Estimate, float]:
        """In one earthquake, with the exact interval where there is one; and the number of records behind it."""
        hits = 0.0
        if not np.isnan(mean.value):
            hits = mean.value * self.known
        if self.pricing.analyses:
            if not hits:
                mean = proportion(0, self.pricing.analyses)
        elif not hits or self._counted:
            hits = round(hits)
            mean = proportion(hits, self.known, self.pricing.method.demands.count - self.known)
        return Estimate(*np.minimum(mean, 1.0).tolist()), hits

    def lifetime_rows(self, costs: Sequence[float] | None, discount_rate: float) -> Rows:
        rate = self.pricing.rate
        if not (self.pricing.summed and rate and self.known):
            return
        years = self.pricing.method.request.years
        for route in self.routes:
            whole, *without = (one * rate for one in self.losses.severity[route])
            mean = self._bounded(RESPONSE, -1)
            if route == FRAGILITY:
                mean = _route_mean(route, self.mean("value", route))
                without = []
            lifetime = LifetimeRows(mean.times(rate), whole, without, self.pricing.widening, self.outcome.top, years)
            for table, row in lifetime.rows(costs, discount_rate):
                yield table, {"route": route} | row

    def warnings(self) -> Iterator[str]:
        method = self.pricing.method
        wanted = self.pricing.realisations or 0
        if (drawn := self.pricing.draws(wanted) * method.demands.count) < wanted:
            yield f"loss: there are {drawn:,} realisations at each intensity, the most that so few analyses can have"
        if not self.pricing.summed:
            return
        if failed := method.demands.count - self.known:
            yield f"loss: records left out, as an analysis did not converge: {failed:,}. The interval allows for them"
        whole, least, most = (float(self.mean(name).value) for name in ("value", "least", "most"))
        if not failed and most - least > _SHARE * whole:
            cause = "intensities above the last level; add higher levels"
            if not method.demands.levels:
                cause = "intensities above those analysed, or analyses that did not converge"
            yield f"loss: up to {percent(1 - least / most, 2)} of it could be missing, from {cause}"
        replaced = self.losses.means.get((RESPONSE, "causes"))
        unknown = [name for name, one in self.pricing.model.outcomes.items() if one.replacement == np.inf]
        if replaced and unknown and (part := replaced.value[len(FATES) + 1 :].sum()) > _SHARE * whole:
            keys = ", ".join(dict.fromkeys(name.split("_")[0] for name in unknown))
            yield (
                f"loss: {percent(part / whole, 2)} of the cost is from replacing the building, which the results for "
                f"{keys} leave out; give these under [loss.replacement]"
            )
        for name, text in _DOUBTFUL.items():
            if (part := float(self.losses.means[RESPONSE, name].value)) > _SHARE * whole:
                yield f"loss: {percent(part / whole, 2)} of it is from {text}"
