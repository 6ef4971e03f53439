"""This module writes the source of `kernel.py` for one network.

As in `lowering.py`, it holds no name or number of the user's.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, reduce
from pathlib import Path
from textwrap import indent

from epifit.mechanistic.engine.expressions import Node, joined, name
from epifit.mechanistic.engine.flows import Birth, Death, Flow, Formula, Infection, Network
from epifit.mechanistic.engine.formulas import FormulaNetwork
from epifit.mechanistic.engine.lowering import Lowering, Place

_STEP_WITH_TIME = 0.25  # days for which a rate that uses t is held, at most
_BEGINS, _ENDS = "# The model begins.\n", "# The model ends.\n"
_TERMS_OF_A_ROUND, _TERMS_OF_A_FLOW = 40, 10  # besides those of the formulas

_MODEL = """\
COMPARTMENTS, CELLS, FLOWS, SLOTS, LONGEST_STEP = {sizes}
SOURCES = np.array({sources})
TARGETS = np.array({targets})
COUNTERS = np.array({counters})
ACTING = np.array({acting})


@inlined
def work_out_fluxes(w, time):
    for group in range({groups}):
{fluxes}
"""


@dataclass(frozen=True, eq=False)
class StochasticNetwork:
    network: FormulaNetwork

    @property
    def slots(self) -> list[Node]:
        return self._lowered.slots

    @cached_property
    def terms(self) -> int:
        """Say about how many operations a round of events takes."""
        operations = sum(statement.count(" ") // 2 for statement in self._lowered.statements)
        return _TERMS_OF_A_ROUND + self.network.groups * operations + _TERMS_OF_A_FLOW * len(self.network.flows)

    @cached_property
    def source(self) -> str:
        compartments, flows = self.network.compartments, self.network.flows
        used = frozenset().union(*(flow.flux.names for flow in flows))
        longest_step = _STEP_WITH_TIME if "t" in used else 1.0
        model = _MODEL.format(
            sizes=(len(compartments), len(self.network.cells), len(flows), len(self.slots), longest_step),
            sources=[self._row(flow.source) for flow in flows],
            targets=[self._row(flow.target) for flow in flows],
            counters=[self._row(flow.counter) for flow in flows],
            acting=[float(each in used) for each in compartments],
            groups=self.network.groups,
            fluxes=indent("\n".join(self._fluxes()), " " * 8),
        )
        before, after = _around_the_model()
        return before + model + after

    def _row(self, cell: str | None) -> int:
        return self.network.cells.index(cell) if cell else len(self.network.cells)

    @cached_property
    def _lowered(self) -> Lowering:
        network = self.network
        return Lowering(self.network.cells, network.flows, network.groups, _place_in("STATE"), _place_in("SLOT"), _call)

    def _fluxes(self) -> Iterator[str]:
        yield from self._lowered.statements
        for flow, flux in self._lowered.fluxes.items():
            yield f"w[FLUX + {self.network.flows.index(flow)} + group] = {flux}"


def _place_in(table: str) -> Place:
    return lambda row, own: f"w[{table} + {row}{' + group' if own else ''}]"


def _call(function: str, parts: list[str]) -> str:
    if pairwise := {"min": "minimum", "max": "maximum"}.get(function):
        return reduce(lambda one, other: f"{pairwise}({one}, {other})", parts)
    return f"lanes.{function}({parts[0]})"


@cache
def _around_the_model() -> tuple[str, str]:
    """Give the source, with a digest of the files that the kernel imports, whose changes Numba would miss."""
    folder = Path(__file__).parent
    imported = b"".join((folder / each).read_bytes() for each in ("lanes.py", "randomness.py"))
    text = (folder / "kernel.py").read_text(encoding="utf-8") + f"# {zlib.crc32(imported)}\n"
    return text.partition(_BEGINS)[0], text.partition(_ENDS)[2]


stochastic_network = lru_cache(maxsize=64)(StochasticNetwork)


def rate_name(position: int) -> str:
    """Give what `as_formulas` calls the rate of a built-in flow, with its forcing."""
    return f"rate {position}"


@cache
def as_formulas(network: Network) -> FormulaNetwork:
    alive = joined("+", *map(name, network.compartments))
    is_open = any(isinstance(flow, Birth | Death) for flow in network.flows)

    def formula(position: int, flow: Flow) -> Formula:
        rate = name(rate_name(position))
        if isinstance(flow, Birth):
            return Formula(None, flow.target, Node("*", (rate, alive)) if flow.per_capita else rate)
        if isinstance(flow, Infection):
            share = Node("/", (name(flow.infectious), alive if is_open else name("N")))
            return Formula(flow.source, flow.target, Node("*", (rate, share)), infectious=(flow.infectious,))
        return Formula(flow.source, None if isinstance(flow, Death) else flow.target, rate)

    flows = tuple(formula(position, flow) for position, flow in enumerate(network.flows))
    return FormulaNetwork(network.compartments, flows, counters=())
