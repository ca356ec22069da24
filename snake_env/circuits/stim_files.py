"""Reading Stim circuits. Needs the `qec` extra."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

from snake_env.circuits.boundaries import IDEAL, with_ideal_ends
from snake_env.circuits.circuit import Circuit
from snake_env.circuits.placement import best_placement, lattice_sites, unwired
from snake_env.processor.layout import Layout, Pair
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError

# What each is, up to single-qubit gates. Any other gate is a CZ. SWAP is neither, so it needs fSim.
GATE_KINDS = {
    "ISWAP": "iswap",
    "ISWAP_DAG": "iswap",
    "CXSWAP": "iswap",
    "SWAPCX": "iswap",
    "CZSWAP": "iswap",
    "SWAP": "fsim",
}
MOST_REPEATS = 10**300  # Nested REPEAT blocks can multiply to more than a float holds.
_NOT_ON_QUBITS = ("MPAD", "II")


def import_stim() -> Any:
    try:
        import stim
    except ImportError:
        raise InputError("Stim is not installed; install the `qec` extra") from None
    return stim


def parse(text: str) -> Any:
    """The `stim.Circuit` of this text, unless it is too large or too deeply nested."""
    most_bytes = limits.FILE_BYTES / 4
    if len(text) > most_bytes:
        raise InputError(f"larger than the limit of {most_bytes / 1e6:g} MB for a circuit")
    depth = 0
    for line in text.splitlines():
        code = line.partition("#")[0]
        depth += code.count("{") - code.count("}")
        if depth > limits.NESTING:
            raise InputError(f"REPEAT blocks nest more than {limits.NESTING} deep")
    stim = import_stim()
    try:
        return stim.Circuit(text + "\n")
    except (ValueError, IndexError) as error:
        raise InputError(f"not a Stim circuit: {str(error).splitlines()[0]}") from None


def acts_on_qubits(instruction: Any) -> bool:
    """Gates, measurements and resets; not noise or annotations."""
    data = import_stim().gate_data(instruction.name)
    measures = data.produces_measurements and not instruction.name.startswith("HERALDED")
    return (data.is_unitary or data.is_reset or measures) and instruction.name not in _NOT_ON_QUBITS


def qubit_groups(instruction: Any) -> list[tuple[int, ...]]:
    """The qubits of each application. `CX rec[-1] 0` and `CX sweep[0] 0` act on just one."""
    return [
        tuple(dict.fromkeys(t.qubit_value for t in group if t.qubit_value is not None))
        for group in instruction.target_groups()
    ]


@dataclass
class Schedule:
    """A circuit's two-qubit layers, each with how often it runs. REPEAT blocks are not unrolled.

    Attributes:
        qubits: All that it acts on, as Stim numbers them.
        coordinates: For the qubits that have them.
        layers: From each layer's pairs to how often it runs.
        kinds: For each pair, the kinds of gate that it runs.
    """

    qubits: set[int] = field(default_factory=set)
    coordinates: dict[int, tuple[float, ...]] = field(default_factory=dict)
    layers: Counter[tuple[Pair, ...]] = field(default_factory=Counter)
    kinds: dict[Pair, set[str]] = field(default_factory=lambda: defaultdict(set))

    def read(self, block: Any, repeats: int) -> None:
        """Add a block that runs so many times."""
        layer: dict[int, Pair] = {}  # from each busy qubit to its pair
        for item in block:
            if item.name == "TICK":
                self._close(layer, repeats)
            elif item.name == "REPEAT":
                self._close(layer, repeats)
                self.read(item.body_copy(), repeats * item.repeat_count)
            elif acts_on_qubits(item):
                self._add(item, layer, repeats)
        self._close(layer, repeats)

    def _add(self, item: Any, layer: dict[int, Pair], repeats: int) -> None:
        for group in qubit_groups(item):
            self.qubits.update(group)
            if len(group) != 2 or item.tag == IDEAL:
                continue
            a, b = sorted(group)
            # A file need not have TICKs, so a layer also ends where a qubit is used again.
            if a in layer or b in layer:
                self._close(layer, repeats)
            layer[a] = layer[b] = (a, b)
            self.kinds[a, b].add(GATE_KINDS.get(item.name, "cz"))

    def _close(self, layer: dict[int, Pair], repeats: int) -> None:
        """Count the layer, and empty it for the next one."""
        if layer:
            pairs = tuple(sorted(set(layer.values())))
            self.layers[pairs] += repeats
        layer.clear()

    @property
    def sites(self) -> dict[int, Pair] | None:
        """Each qubit's (row, column), if the coordinates make a square lattice."""
        points = {qubit: self.coordinates.get(qubit, ()) for qubit in sorted(self.qubits)}
        return lattice_sites(points, sorted(self.kinds))


@lru_cache(maxsize=8)
def read_schedule(text: str) -> Schedule:
    program = with_ideal_ends(parse(text))
    schedule = Schedule()
    schedule.read(program, repeats=1)
    if len(schedule.qubits) > limits.QUBITS:
        raise InputError(f"more than {limits.QUBITS:,} qubits")
    if not schedule.layers:
        raise InputError("the circuit has no two-qubit gate")
    schedule.coordinates = {q: tuple(xy) for q, xy in program.get_final_qubit_coordinates().items()}
    return schedule


def stim_layout(text: str, name: str) -> Layout:
    """A qubit for each index in use, named by it, and a coupler for each pair that a gate joins."""
    import networkx as nx

    schedule = read_schedule(text)
    if sites := schedule.sites:
        couplers = [(sites[a], sites[b]) for a, b in schedule.kinds]
        layout = Layout.from_sites(name, sites.values(), couplers)
        in_layout_order = sorted(sites, key=lambda qubit: sites[qubit])
        return replace(layout, qubits=tuple(map(str, in_layout_order)), circuit=text)

    graph = nx.Graph()
    for qubit in sorted(schedule.qubits):
        xy = schedule.coordinates.get(qubit, ())
        graph.add_node(qubit)
        if len(xy) > 1:
            graph.nodes[qubit]["pos"] = (xy[1], xy[0])
    graph.add_edges_from(sorted(schedule.kinds))
    return replace(Layout.from_graph(graph, name), circuit=text)


def _candidate_placements(schedule: Schedule, layout: Layout) -> list[dict[int, int]]:
    """By the qubits' names, by their coordinates, and in the layout's order, as far as each can."""
    qubits = sorted(schedule.qubits)
    candidates = []
    if all(str(qubit) in layout.index for qubit in qubits):
        candidates.append({qubit: layout.index[str(qubit)] for qubit in qubits})
    sites = schedule.sites
    by_coordinates = best_placement(sites, schedule.kinds, layout) if sites else None
    if by_coordinates:
        candidates.append(by_coordinates)
    if max(qubits) < len(layout.qubits):
        candidates.append({qubit: qubit for qubit in qubits})
    else:
        candidates.append({qubit: rank for rank, qubit in enumerate(qubits)})
    return candidates


def _place(schedule: Schedule, layout: Layout) -> dict[int, int]:
    """The first of the candidates that has a coupler under every gate."""
    if len(schedule.qubits) > len(layout.qubits):
        raise InputError(
            f"it uses {len(schedule.qubits)} qubits, and {layout.name} has {len(layout.qubits)}"
        )
    candidates = _candidate_placements(schedule, layout)
    placed = min(candidates, key=lambda each: len(unwired(each, schedule.kinds, layout)))
    if missing := unwired(placed, schedule.kinds, layout):
        a, b = missing[0]
        names = f"{layout.qubits[placed[a]]} and {layout.qubits[placed[b]]}"
        raise InputError(
            f"the gate on qubits {a} and {b} has no coupler under it: "
            f"{layout.name} has none between {names}"
        )
    return placed


def placement_of(text: str, layout: Layout) -> dict[int, int]:
    """From each of Stim's numbers to the layout's."""
    return _place(read_schedule(text), layout)


def _relabelled(block: Any, placed: dict[int, int]) -> Any:
    """Without noise, and on the layout's qubit numbers."""
    stim = import_stim()
    out = stim.Circuit()

    def move(target: Any) -> Any:
        if target.qubit_value is None:
            return target
        qubit = placed[target.qubit_value]
        return stim.target_pauli(qubit, target.pauli_type, target.is_inverted_result_target)

    for item in block.without_noise():
        if item.name == "REPEAT":
            body = _relabelled(item.body_copy(), placed)
            out.append(stim.CircuitRepeatBlock(item.repeat_count, body))
        elif acts_on_qubits(item) or item.name == "OBSERVABLE_INCLUDE":
            targets = [move(target) for target in item.targets_copy()]
            tag = IDEAL if item.tag == IDEAL else ""
            out.append(item.name, targets, item.gate_args_copy(), tag=tag)
        elif item.name not in ("QUBIT_COORDS", "II"):
            out.append(item)
    return out


def _program(text: str, placed: dict[int, int], rounds: int | None, basis: str) -> str:
    if rounds is not None or basis != "Z":
        raise InputError("a Stim file sets its own rounds and basis")
    return str(_relabelled(with_ideal_ends(parse(text)), placed))


def is_from_a_file(circuit: Circuit) -> bool:
    return getattr(circuit.program, "func", None) is _program


def stim_circuit(text: str, name: str, layout: Layout) -> Circuit:
    schedule = read_schedule(text)
    placed = _place(schedule, layout)
    coupler = {(a, b): layout.coupler_index[placed[a], placed[b]] for a, b in schedule.kinds}
    gates = ["cz"] * len(layout.couplers)
    for pair, kinds in schedule.kinds.items():
        # Only an fSim gate can be each of several kinds.
        gates[coupler[pair]] = next(iter(kinds)) if len(kinds) == 1 else "fsim"
    return Circuit(
        name,
        layout,
        layers=tuple(tuple(coupler[pair] for pair in layer) for layer in schedule.layers),
        repeats=tuple(float(min(count, MOST_REPEATS)) for count in schedule.layers.values()),
        gate=tuple(gates),
        program=partial(_program, text, placed),
    )
