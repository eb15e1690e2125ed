"""Drift hazard as a sum over the site's earthquakes: Eq. 3 of De Bortoli, Zareian and Bozorgnia."""

from collections.abc import Mapping, Sequence

import numpy as np

from quakesweep.engine.analyses.scenario.job import DRIFTS
from quakesweep.engine.assessment.records import piece_size, summed
from quakesweep.engine.demands import Source
from quakesweep.engine.execution.steps import Step, shared
from quakesweep.engine.hazard.curve import HazardCurve
from quakesweep.engine.hazard.seismicity import CURVE_POINTS, ByEarthquake, Seismicity, curve_points
from quakesweep.engine.hazard.tables import tabulated_curve
from quakesweep.engine.statistics.sums import Extent
from quakesweep.kernels.types import Floats

#: A demand and a method.
Key = tuple[str, str]


def direct_curves(source: Source, seismicity: Seismicity, methods: Sequence[str]) -> Step[dict[Key, HazardCurve]]:
    """`source` has a row for each scenario. A first pass finds the levels, and a second their rates."""
    given = shared("earthquakes", seismicity), source, methods
    piece = piece_size(CURVE_POINTS * len(methods))
    spans = summed("drift-span", _spans, source.count, piece, *given, light=True)
    rates = summed("drift-hazard", _rates, source.count, piece, spans, *given)
    return Step("drift-hazard", _curves, spans, rates)


def _drifts(seismicity: Seismicity, source: Source, methods: Sequence[str], rows: slice) -> dict[Key, ByEarthquake]:
    events = seismicity.part(rows)
    drifts = {}
    for demand in DRIFTS:
        median, sigma, tail = (source.read(f"{demand}_{name}", rows).T for name in ("median", "sigma_ln", "sigma_tail"))
        for i, method in enumerate(methods):
            drifts[demand, method] = ByEarthquake(events, np.log(median[i]), sigma[i], tail[i])
    return drifts


def _spans(seismicity: Seismicity, source: Source, methods: Sequence[str], rows: slice) -> dict[Key, Extent]:
    return {key: Extent(*drift.span()) for key, drift in _drifts(seismicity, source, methods, rows).items()}


def _rates(
    spans: Mapping[Key, Extent], seismicity: Seismicity, source: Source, methods: Sequence[str], rows: slice
) -> dict[Key, Floats]:
    rates = {}
    for key, drift in _drifts(seismicity, source, methods, rows).items():
        rates[key] = np.array([drift.rate(ln_level) for ln_level in curve_points(spans[key].low, spans[key].high)])
    return rates


def _curves(spans: Mapping[Key, Extent], rates: Mapping[Key, Floats]) -> dict[Key, HazardCurve]:
    return {key: tabulated_curve(np.exp(curve_points(span.low, span.high)), rates[key]) for key, span in spans.items()}
