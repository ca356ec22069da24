"""What T2, ZZ and a junction's asymmetry say of the estimator's own parameters."""

from dataclasses import replace

import numpy as np

from snake_env.lab.importers.survey import Survey
from snake_env.processor.processor import RANGES, Processor
from snake_env.processor.shapes import Shape
from snake_env.processor.spectra import flux_sensitivity
from snake_env.processor.weights import load_weights
from snake_env.support.numerics.arrays import Floats

T2 = "measured T2"
OFF_THE_TOP_MHZ = 30.0  # this far below its maximum, a qubit's dephasing is taken for flux noise
SQ_DEPHASING, CZ_DEPHASING = 1 / 3, 2 / 5  # as for relaxation, times tΓφ
NEAR_RESONANCE_MHZ = 20.0  # closer than this to |11>↔|02>, the formula for ZZ fails


def _column(p: Processor, values: dict[str, float]) -> Floats:
    return np.array([values.get(qubit, np.nan) for qubit in p.layout.qubits])


def _noting(p: Processor, field: str, names: list[str], **changes: object) -> Processor:
    measured = dict(p.provenance.measured)
    if names:
        measured[field] = (*measured.get(field, ()), *names)
    provenance = p.provenance.model_copy(update={"measured": measured})
    return replace(p, provenance=provenance, **changes)  # type: ignore[arg-type]


def _todays(p: Processor, survey: Survey) -> Floats:
    f01 = {q: values["f01_mhz"] for q, values in survey.qubits.items() if "f01_mhz" in values}
    return np.fmin(_column(p, f01), p.max_mhz)


def with_asymmetry(p: Processor, survey: Survey) -> Processor:
    """Unequal junctions give the flux curve a bottom, and make its top √(1 − d²) times as steep."""
    d, eta = np.nan_to_num(_column(p, survey.extras["asymmetry"])), p.anharmonicity_mhz
    bottom = np.minimum((p.max_mhz + eta) * np.sqrt(d) - eta, _todays(p, survey) - 4)
    bounds = {name: getattr(p, name).copy() for name in ("idle_bounds_mhz", "plateau_bounds_mhz")}
    for each in bounds.values():
        each[:, 0] = np.maximum(each[:, 0], np.minimum(bottom, each[:, 1] - 4))
    curved = [
        q for q in p.layout.qubits if any(q in survey.extras[x] for x in ("asymmetry", "top_mhz"))
    ]
    return _noting(p, "flux curve", curved, flux_noise=p.flux_noise * np.sqrt(1 - d**2), **bounds)


def with_t2(p: Processor, survey: Survey) -> Processor:
    """The pure dephasing 1/T2 − 1/2T1, from an echo if there is one. Off a measured maximum it sets
    the qubit's flux noise. At the top no move mends it, so it adds to all the qubit's gates."""
    t2_us = _column(p, survey.extras["t2_ramsey_us"] | survey.extras["t2_us"])
    rate, today = np.maximum(1 / t2_us - 0.5 / p.t1_us, 0), _todays(p, survey)
    slopes = [flux_sensitivity(p, today[[q]])[q, 0] if rate[q] > 0 else 0 for q in range(len(rate))]
    expected = load_weights(p.weights).sq_dephasing * np.array(slopes) / SQ_DEPHASING
    off = (p.max_mhz - today > OFF_THE_TOP_MHZ) & (expected > 0)
    noise = p.flux_noise * np.divide(rate, expected, out=np.ones(len(rate)), where=off)
    owners, control = np.flatnonzero((rate > 0) & ~off), p.control
    times = {"idle": SQ_DEPHASING * control.sq_ns, "plateau": CZ_DEPHASING * control.cz_ns}
    shapes = tuple(
        Shape(T2, axis, 0.0, np.array([1e-3 * ns]), owners, rate[owners])
        for axis, ns in times.items()
        if len(owners)
    )
    names = np.array(p.layout.qubits)
    p = _noting(p, "t2_us", names[np.isfinite(t2_us)].tolist(), shapes=p.shapes + shapes)
    return _noting(
        p, "flux_noise", names[off].tolist(), flux_noise=noise.clip(*RANGES["flux_noise"])
    )


def with_zz(p: Processor, survey: Survey) -> Processor:
    """The coupling χ that gives ζ = 2χ² (1/(η_a − Δ) + 1/(η_b + Δ)) at today's detuning Δ."""
    stray, today, eta, done = p.stray_mhz.copy(), _todays(p, survey), p.anharmonicity_mhz, []
    for i, (a, b) in enumerate(p.layout.stray_pairs.tolist()):
        pair = p.layout.qubits[a], p.layout.qubits[b]
        if not (zz_mhz := survey.zz_mhz.get(frozenset(pair))):
            continue
        name, gaps = "-".join(pair), eta[[a, b]] + (today[a] - today[b]) * np.array([-1, 1])
        if np.abs(gaps).min() < NEAR_RESONANCE_MHZ:
            survey.notes.append(f"coupler {name}: it idles on a resonance, so its ZZ is left out")
            continue
        chi = min(np.sqrt(abs(zz_mhz / 2 / (1 / gaps).sum())), RANGES["stray_mhz"][1])
        if not survey.couplers[frozenset(pair)] > 0:
            stray[i] = chi
            done.append(name)
        elif not 0.5 < chi / stray[i] < 2:
            survey.problems.append(
                f"coupler {name}: stray_mhz is {stray[i]:.3g}, but its ZZ gives {chi:.3g}; "
                "the former is used"
            )
    return _noting(p, "stray_mhz", done, stray_mhz=stray)
