"""This module takes the flows' formulas to the statements that give each compartment's slope.

Every part of a formula that involves neither a compartment nor time is a *slot*, which NumPy works out
for each lane and segment. The statements therefore hold only positions and operators: no name and no number of
the user's, so other values, bounds or names compile nothing.

A model's groups have formulas of one shape. They are lowered side by side, into statements for any one group.
"""

from collections.abc import Callable, Sequence

from epifit.mechanistic.engine.codegen import net_flow
from epifit.mechanistic.engine.expressions import Node, joined, number
from epifit.mechanistic.engine.flows import Formula

_CALLS = {
    "exp": "math.exp", "log": "np.log", "sqrt": "np.sqrt", "sin": "math.sin", "cos": "math.cos", "min": "min",
    "max": "max",
}  # fmt: skip

Alike = tuple[Node, ...]  # one part of a formula, in each group
Place = Callable[[int, bool], str]  # the text for a row, or with True for the group's own of the rows from there on
Call = Callable[[str, list[str]], str]  # the text for a function of those parts


def _call_of_numbers(function: str, parts: list[str]) -> str:
    return f"{_CALLS[function]}({', '.join(parts)})"


class Lowering:
    """The outcome is `slots`, `statements`, and for one group an expression of each flow's flux and each cell's slope.

    Cells and flows are in the order of the document, each with its groups side by side.
    """

    def __init__(
        self, cells: Sequence[str], flows: Sequence[Formula], groups: int, cell_at: Place, slot_at: Place,
        call: Call = _call_of_numbers,
    ) -> None:  # fmt: skip
        self._call = call
        self._rows, self._cell_at, self._slot_at = {cell: row for row, cell in enumerate(cells)}, cell_at, slot_at
        self._varying = frozenset({*cells, "t"})
        self._first_slots: dict[Alike, int] = {}
        self._variables: dict[str, str] = {}
        self.slots: list[Node] = []
        self.fluxes = {
            flows[first]: self._emit(tuple(flow.flux for flow in flows[first : first + groups]))
            for first in range(0, len(flows), groups)
        }
        self.statements = [f"{variable} = {text}" for text, variable in self._variables.items()]
        self.slopes = [_slope(cell, self.fluxes) for cell in cells[::groups]]

    def _is_constant(self, node: Node) -> bool:
        return node.names.isdisjoint(self._varying)

    def _emit(self, nodes: Alike) -> str:
        node, differs = nodes[0], any(each != nodes[0] for each in nodes[1:])
        if self._is_constant(node):
            return self._slot(nodes if differs else nodes[:1])
        if node.op == "name":
            return "time" if node.leaf == "t" else self._cell_at(self._rows[node.leaf], differs)
        if node.op in ("*", "/"):
            text = self._product(nodes)
        else:
            parts = [self._emit(part) for part in zip(*(each.parts for each in nodes), strict=True)]
            if node.op in _CALLS:
                text = self._call(node.op, parts)
            else:
                text = f"-{parts[0]}" if node.op == "neg" else f" {node.op} ".join(parts)
        return self._variables.setdefault(text, f"v{len(self._variables)}")

    def _slot(self, nodes: Alike) -> str:
        if nodes not in self._first_slots:
            self._first_slots[nodes] = len(self.slots)
            self.slots += nodes
        return self._slot_at(self._first_slots[nodes], len(nodes) > 1)

    def _product(self, nodes: Alike) -> str:
        """The constant factors become one slot, wherever they stand."""
        above, below = zip(*map(self._gathered, nodes), strict=True)
        text = " * ".join(map(self._emit, zip(*above, strict=True)))
        return text + "".join(f" / {self._emit(each)}" for each in zip(*below, strict=True))

    def _gathered(self, node: Node) -> tuple[list[Node], list[Node]]:
        sides = _factors(node)
        fixed = [[each for each in side if self._is_constant(each)] for side in sides]
        above, below = ([each for each in side if not self._is_constant(each)] for side in sides)
        scale = [Node("/", tuple(joined("*", number(1), *side) for side in fixed))] if any(fixed) else []
        return [*scale, *above], below


def _slope(cell: str, fluxes: dict[Formula, str]) -> str:
    gains = [flux for flow, flux in fluxes.items() if cell in (flow.target, flow.counter)]
    losses = [flux for flow, flux in fluxes.items() if cell == flow.source]
    return net_flow(gains, losses)


def _factors(node: Node) -> tuple[list[Node], list[Node]]:
    """Give the factors above and below the line."""
    if node.op not in ("*", "/"):
        return [node], []
    above, below = _factors(node.parts[0])
    for part in node.parts[1:]:
        up, down = _factors(part)[:: 1 if node.op == "*" else -1]
        above, below = above + up, below + down
    return above, below
