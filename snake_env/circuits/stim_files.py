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

# Up to single-qubit gates, these are an iSWAP. SWAP is neither that nor a CZ, so it needs fSim.
GATE_KINDS = dict.fromkeys(("ISWAP", "ISWAP_DAG", "CXSWAP", "SWAPCX", "CZSWAP"), "iswap") | {
    "SWAP": "fsim"
}
_NOT_ON_QUBITS = ("MPAD", "II")


def import_stim() -> Any:
    try:
        import stim
    except ImportError:
        raise InputError("Stim is not installed; install the `qec` extra") from None
    return stim


def parse(text: str) -> Any:
    if len(text) > limits.FILE_BYTES / 4:
        raise InputError(f"larger than the limit of {limits.FILE_BYTES / 4e6:g} MB for a circuit")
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
    """A circuit's two-qubit layers, each with how often it runs. REPEAT blocks are not unrolled."""

    qubits: set[int] = field(default_factory=set)
    coordinates: dict[int, tuple[float, ...]] = field(default_factory=dict)
    layers: Counter[tuple[Pair, ...]] = field(default_factory=Counter)
    kinds: dict[Pair, set[str]] = field(default_factory=lambda: defaultdict(set))

    def read(self, block: Any, repeats: int) -> None:
        layer: dict[int, Pair] = {}  # by qubit

        def close() -> None:
            if layer:
                self.layers[tuple(sorted(set(layer.values())))] += repeats
            layer.clear()

        for item in block:
            if item.name in ("TICK", "REPEAT"):
                close()
                if item.name == "REPEAT":
                    self.read(item.body_copy(), repeats * item.repeat_count)
            elif acts_on_qubits(item):
                for group in qubit_groups(item):
                    self.qubits.update(group)
                    if len(group) == 2 and item.tag != IDEAL:
                        if not layer.keys().isdisjoint(group):  # a file need not have TICKs
                            close()
                        pair = min(group), max(group)
                        layer.update(dict.fromkeys(pair, pair))
                        self.kinds[pair].add(GATE_KINDS.get(item.name, "cz"))
        close()

    @property
    def sites(self) -> dict[int, Pair] | None:
        points = {qubit: self.coordinates.get(qubit, ()) for qubit in sorted(self.qubits)}
        return lattice_sites(points, sorted(self.kinds))


@lru_cache(maxsize=8)
def read_schedule(text: str) -> Schedule:
    program, schedule = with_ideal_ends(parse(text)), Schedule()
    schedule.read(program, 1)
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
        layout = Layout.from_sites(
            name, sites.values(), [(sites[a], sites[b]) for a, b in schedule.kinds]
        )
        return replace(
            layout, qubits=tuple(str(q) for q in sorted(sites, key=sites.__getitem__)), circuit=text
        )
    graph = nx.Graph()
    for qubit in sorted(schedule.qubits):
        xy = schedule.coordinates.get(qubit, ())
        graph.add_node(qubit, **({"pos": (xy[1], xy[0])} if len(xy) > 1 else {}))
    graph.add_edges_from(sorted(schedule.kinds))
    return replace(Layout.from_graph(graph, name), circuit=text)


def _place(schedule: Schedule, layout: Layout) -> dict[int, int]:
    """By the qubits' names if that works, or else by coordinates, or else in the layout's order."""
    qubits, ways = sorted(schedule.qubits), []
    if all(str(q) in layout.index for q in qubits):
        ways.append({q: layout.index[str(q)] for q in qubits})
    if sites := schedule.sites:
        ways += filter(None, [best_placement(sites, schedule.kinds, layout)])
    if len(qubits) > len(layout.qubits):
        raise InputError(
            f"it uses {len(qubits)} qubits, and {layout.name} has {len(layout.qubits)}"
        )
    ways.append(
        dict(
            zip(
                qubits,
                qubits if qubits[-1] < len(layout.qubits) else range(len(qubits)),
                strict=True,
            )
        )
    )
    placed = min(ways, key=lambda way: len(unwired(way, schedule.kinds, layout)))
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
        qubit, flipped = placed[target.qubit_value], target.is_inverted_result_target
        return stim.target_pauli(qubit, target.pauli_type, flipped)

    for item in block.without_noise():
        if item.name == "REPEAT":
            out.append(
                stim.CircuitRepeatBlock(item.repeat_count, _relabelled(item.body_copy(), placed))
            )
        elif acts_on_qubits(item) or item.name == "OBSERVABLE_INCLUDE":
            out.append(
                item.name,
                [move(t) for t in item.targets_copy()],
                item.gate_args_copy(),
                tag=item.tag * (item.tag == IDEAL),
            )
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
        gates[coupler[pair]] = min(kinds) if len(kinds) == 1 else "fsim"
    layers = tuple(tuple(coupler[pair] for pair in layer) for layer in schedule.layers)
    repeats = tuple(float(min(count, 10**300)) for count in schedule.layers.values())
    return Circuit(
        name, layout, layers, repeats, tuple(gates), program=partial(_program, text, placed)
    )
