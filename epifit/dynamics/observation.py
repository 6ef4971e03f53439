"""What a model expects a report to say."""

from dataclasses import dataclass

import numpy as np

from epifit.data.kinds import TOTAL_OF
from epifit.dynamics.system import System
from epifit.engine.forcing import Values
from epifit.engine.parser import tree_of
from epifit.support.arrays import Array, Integers


@dataclass(frozen=True)
class Run:
    """A system's states, as [compartment or counter, day, lane] from its first day."""

    system: System
    values: Values
    states: Array

    def expected(self, series: str, ends: Integers, spans: Integers, rises: bool = False) -> Array:
        """[report, lane], for reports that end on those days.
        A flow is taken over each one's span, and a level at its end.

        With `rises`, a level is taken by its change over the span.
        """
        model = self.system.model
        if series not in model.observes:
            series, rises = TOTAL_OF[series], True
        tree, begins = tree_of(model.observes[series]), np.maximum(ends - spans, 0)
        named = self.system.named(self.values, ends, tree.names)
        cells = [(cell, row) for row, cell in enumerate(model.cells) if cell in tree.names]
        for cell, row in cells:
            named[cell] = (
                self.states[row][ends] - self.states[row][begins] if cell in model.counters else self.states[row][ends]
            )
        found = tree.value(named)
        if rises:
            found = found - tree.value(named | {cell: self.states[row][begins] for cell, row in cells})
        return np.broadcast_to(found, (len(ends), self.states.shape[2]))
