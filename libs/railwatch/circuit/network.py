"""Joins elements at named nodes, and solves for every node's voltage to earth."""

from collections.abc import Mapping, Sequence

import numpy as np

from railwatch.arrays import Complex128s
from railwatch.circuit.arrays import Value, as_complex
from railwatch.circuit.sixpole import matrix


class Network:
    """Nodal analysis. Elements may be arrays, and then many circuits are solved at once."""

    def __init__(self) -> None:
        self._indices: dict[str, int] = {}
        self._elements: list[tuple[list[int], Complex128s]] = []

    def add(self, admittance: Complex128s, nodes: Sequence[str]) -> None:
        """Connect an element's terminals, in its matrix's order, to different nodes."""
        indices = [self._indices.setdefault(node, len(self._indices)) for node in nodes]
        self._elements.append((indices, admittance))

    def between(self, nodes: Sequence[str], impedance_ohm: Value) -> None:
        """Connect an impedance between two nodes."""
        siemens = 1 / impedance_ohm
        self.add(matrix([[siemens, -siemens], [-siemens, siemens]]), nodes)

    def to_earth(self, node: str, impedance_ohm: Value) -> None:
        """Connect an impedance from a node to earth."""
        self.add(matrix([[1 / impedance_ohm]]), [node])

    def solve(self, currents_a: Mapping[str, complex]) -> dict[str, Complex128s]:
        """Return the voltages when these currents are driven into nodes."""
        size = len(self._indices)
        shape = np.broadcast_shapes(*(admittance.shape[:-2] for _, admittance in self._elements))
        total = np.zeros((*shape, size, size), np.complex128)
        for indices, admittance in self._elements:
            total[..., np.array(indices)[:, None], indices] += admittance
        driven = np.zeros((size, 1), np.complex128)
        for node, current_a in currents_a.items():
            driven[self._indices[node]] = current_a
        voltages = np.linalg.solve(total, np.broadcast_to(driven, (*shape, size, 1)))
        return {node: as_complex(voltages[..., index, 0]) for node, index in self._indices.items()}
