"""The first pass over a collapse search: what its other statistics, and its warnings, must know of all the records."""

from typing import NamedTuple

from quakesweep.engine.statistics.frequencies import Frequencies
from quakesweep.engine.statistics.sums import Extent
from quakesweep.workflows.studies.collapse.searched import Searched


class SearchSurvey(NamedTuple):
    records: int
    reached: int  #: those that cause collapse
    loose: int  #: those of them whose capacity is known less closely than the tolerance
    indexed: int  #: zero if the structure has no stability index
    ends: Frequencies  #: the last intensity of each record before dynamic instability
    damage: Extent  #: of the damage index in the worst story


def search_survey(run: Searched, tolerance: float) -> SearchSurvey:
    capacity = run.capacity
    loose = capacity.reached & (capacity.upper > capacity.lower * (1 + tolerance) * (1 + 1e-9))
    return SearchSurvey(
        len(loose),
        int(capacity.reached.sum()),
        int(loose.sum()),
        int(run.outcomes.indexed),
        Frequencies.of(run.instability.lower),
        Extent.of(run.largest("damage_index")),
    )
