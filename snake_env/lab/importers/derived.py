"""What T2, ZZ and a junction's asymmetry say of the estimator's own parameters."""

from dataclasses import replace

import numpy as np

from snake_env.lab.importers.survey import Survey, couplings_agree
from snake_env.processor.processor import GRID_MHZ, RANGES, Processor
from snake_env.processor.shapes import Shape
from snake_env.processor.spectra import flux_sensitivity
from snake_env.processor.weights import load_weights
from snake_env.support.numerics.arrays import Bools, Floats, Ints

T2 = "measured T2"  # the name of its shapes
SQ_DEPHASING, CZ_DEPHASING = 1 / 3, 2 / 5  # A gate's error is this times tΓφ, as for relaxation.
# These are all chosen.
OFF_THE_TOP_MHZ = 30.0  # This far below its maximum, a qubit's dephasing is taken for flux noise.
NEAR_RESONANCE_MHZ = 20.0  # Closer than this to |11>↔|02>, the formula for ZZ fails.
LEAST_RANGE_MHZ = 2 * GRID_MHZ  # that the bottom of a flux curve leaves a qubit


def _per_qubit(processor: Processor, values: dict[str, float]) -> Floats:
    return np.array([values.get(qubit, np.nan) for qubit in processor.layout.qubits])


def _marked_as_measured(processor: Processor, field: str, names: list[str]) -> Processor:
    if not names:
        return processor
    measured = dict(processor.provenance.measured)
    measured[field] = (*measured.get(field, ()), *names)
    provenance = processor.provenance.model_copy(update={"measured": measured})
    return replace(processor, provenance=provenance)


def _is_known(processor: Processor, field: str) -> Bools:
    return np.isin(processor.layout.qubits, processor.provenance.measured.get(field, ()))


def _todays_mhz(processor: Processor, survey: Survey) -> Floats:
    """Where each qubit idles. One with no f01 is taken to be at its maximum."""
    return np.fmin(_per_qubit(processor, survey.by_qubit("f01_mhz")), processor.max_mhz)


def _raised_to(bounds: Floats, bottom: Floats) -> Floats:
    low, high = bounds.T
    low = np.maximum(low, np.minimum(bottom, high - LEAST_RANGE_MHZ))
    return np.column_stack([low, high])


def _give_way_to_pairs(processor: Processor, bottom: Floats, survey: Survey) -> Floats:
    """The bottoms that hold during a gate. One that was only inferred gives way where it would
    keep the qubit from a partner, since the lab's files list that pair."""
    layout = processor.layout
    today = _todays_mhz(processor, survey)
    in_gates = bottom.copy()
    for a, b in layout.couplers:
        upper, lower = (a, b) if today[a] > today[b] else (b, a)
        qubit = layout.qubits[upper]
        meeting_mhz = today[lower] + processor.anharmonicity_mhz[upper]
        is_inferred = (qubit, "asymmetry") in survey.estimated
        if is_inferred and bottom[upper] > meeting_mhz - LEAST_RANGE_MHZ:
            in_gates[upper] = 0
            survey.problems.append(
                f"qubit {qubit}: its flux curve's curvature and period give an asymmetry of "
                f"{survey.extras['asymmetry'][qubit]:.2g}, by which it goes no lower than "
                f"{bottom[upper]:.0f} MHz; it is assumed to reach {meeting_mhz:.0f} all the same, "
                f"for its CZ with {layout.qubits[lower]}"
            )
    return in_gates


def with_asymmetry(processor: Processor, survey: Survey) -> Processor:
    """Unequal junctions give the flux curve a bottom, and make its top √(1 − d²) times as steep."""
    asymmetries = survey.extras["asymmetry"]
    d = np.nan_to_num(_per_qubit(processor, asymmetries))
    eta = processor.anharmonicity_mhz
    bottom = (processor.max_mhz + eta) * np.sqrt(d) - eta
    bottom = np.minimum(bottom, _todays_mhz(processor, survey) - LEAST_RANGE_MHZ)
    in_gates = _give_way_to_pairs(processor, bottom, survey)
    processor = replace(
        processor,
        flux_noise=processor.flux_noise * np.sqrt(1 - d**2),
        idle_bounds_mhz=_raised_to(processor.idle_bounds_mhz, bottom),
        plateau_bounds_mhz=_raised_to(processor.plateau_bounds_mhz, in_gates),
    )
    names = []
    for qubit in processor.layout.qubits:
        if (qubit, "asymmetry") in survey.estimated:
            survey.note_derived(qubit, "asymmetry", asymmetries[qubit], "its curvature and period")
        elif qubit in asymmetries or qubit in survey.extras["top_mhz"]:
            names.append(qubit)
    return _marked_as_measured(processor, "flux curve", names)


def _constant_dephasing(processor: Processor, qubits: Ints, rates: Floats) -> tuple[Shape, ...]:
    """Terms that add these rates, per µs, to the qubits' gates at every frequency."""
    if not len(qubits):
        return ()
    control = processor.control
    times_ns = {"idle": SQ_DEPHASING * control.sq_ns, "plateau": CZ_DEPHASING * control.cz_ns}
    return tuple(
        Shape(T2, axis, 0.0, np.array([1e-3 * ns]), qubits, rates) for axis, ns in times_ns.items()
    )


def with_t2(processor: Processor, survey: Survey) -> Processor:
    """The pure dephasing 1/T2 − 1/2T1, from an echo if there is one. Off a measured maximum it sets
    the qubit's flux noise. At the top no move mends it, so it adds to all the qubit's gates."""
    t2_us = _per_qubit(processor, survey.extras["t2_ramsey_us"] | survey.extras["t2_us"])
    rate = np.maximum(1 / t2_us - 0.5 / processor.t1_us, 0)
    today = _todays_mhz(processor, survey)

    sensitivity = np.zeros(len(rate))
    for q in np.flatnonzero(rate > 0):
        sensitivity[q] = flux_sensitivity(processor, today[[q]])[q, 0]
    expected_rate = load_weights(processor.weights).sq_dephasing * sensitivity / SQ_DEPHASING
    off_the_top = (processor.max_mhz - today > OFF_THE_TOP_MHZ) & (expected_rate > 0)
    excess = np.divide(rate, expected_rate, out=np.ones(len(rate)), where=off_the_top)
    flux_noise = (processor.flux_noise * excess).clip(*RANGES["flux_noise"])

    at_the_top = np.flatnonzero((rate > 0) & ~off_the_top)
    shapes = processor.shapes + _constant_dephasing(processor, at_the_top, rate[at_the_top])

    names = np.array(processor.layout.qubits)
    processor = replace(processor, shapes=shapes, flux_noise=flux_noise)
    processor = _marked_as_measured(processor, "t2_us", names[np.isfinite(t2_us)].tolist())
    for q in np.flatnonzero(off_the_top):
        survey.note_derived(processor.layout.qubits[q], "flux_noise", flux_noise[q], "T2")
    is_known = off_the_top & _is_known(processor, "t1_us") & _is_known(processor, "max_mhz")
    return _marked_as_measured(processor, "flux_noise", names[is_known].tolist())


def with_zz(processor: Processor, survey: Survey) -> Processor:
    """The coupling χ that gives ζ = 2χ² (1/(η_a − Δ) + 1/(η_b + Δ)) at today's detuning Δ."""
    layout = processor.layout
    eta = processor.anharmonicity_mhz
    today = _todays_mhz(processor, survey)
    stray = processor.stray_mhz.copy()
    has_idle = np.isin(layout.qubits, list(survey.by_qubit("f01_mhz")))
    has_idle |= _is_known(processor, "max_mhz")
    has_levels = has_idle & _is_known(processor, "anharmonicity_mhz")
    known = []
    for i, (a, b) in enumerate(layout.stray_pairs.tolist()):
        pair = frozenset((layout.qubits[a], layout.qubits[b]))
        zz_mhz = survey.zz_mhz.get(pair)
        if not zz_mhz:
            continue
        name = f"{layout.qubits[a]}-{layout.qubits[b]}"
        detuning = today[a] - today[b]
        gaps = np.array([eta[a] - detuning, eta[b] + detuning])
        if np.abs(gaps).min() < NEAR_RESONANCE_MHZ:
            survey.notes.append(f"coupler {name}: it idles on a resonance, so its ZZ is left out")
            continue
        chi = np.sqrt(abs(zz_mhz / 2 / (1 / gaps).sum()))
        chi = min(chi, RANGES["stray_mhz"][1])
        is_stated = survey.couplers[pair] > 0
        if not is_stated:
            stray[i] = chi
            survey.note_derived(name, "stray_mhz", chi, "ZZ")
            if has_levels[a] and has_levels[b]:
                known.append(name)
        elif not couplings_agree(chi, stray[i]):
            survey.problems.append(
                f"coupler {name}: stray_mhz is {stray[i]:.3g}, but its ZZ gives {chi:.3g}; "
                "the former is used"
            )
    return _marked_as_measured(replace(processor, stray_mhz=stray), "stray_mhz", known)
