"""Each qubit's relaxation rate and flux sensitivity against frequency."""

from dataclasses import dataclass

import numpy as np

from snake_env.processor import kernels
from snake_env.processor.processor import GRID_MHZ, Processor
from snake_env.support.compiled.simd import WIDTH
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints

# The golden rule overshoots for a strongly coupled defect, which swaps instead of absorbing.
MAX_RATE_PER_US = 10.0
CELL_ROUNDING = 0.5 + 1e-6  # halfway goes up, whatever the last digit
SLOPE_UNIT_MHZ = 5000.0  # per flux quantum


def relaxation_per_us(processor: Processor, frequency_mhz: Floats) -> Floats:
    """Γ1, shape (qubits, frequencies): a rippled background plus one Lorentzian per defect."""
    phase = 2 * np.pi * frequency_mhz / processor.ripple_period_mhz[:, None]
    ripple = processor.ripple[:, None] * np.sin(phase + processor.ripple_phase[:, None])
    rate = (1 + ripple) / processor.t1_us[:, None]

    defects = processor.defects
    for qubit, centre, g, gamma in zip(
        defects.qubit, defects.frequency_mhz, defects.coupling_mhz, defects.width_mhz, strict=True
    ):
        # 2g²γ/(γ²+Δ²) in angular units, hence one factor of 2π.
        rate[qubit] += 2 * np.pi * 2 * g**2 * gamma / (gamma**2 + (frequency_mhz - centre) ** 2)
    return with_measurements(processor, frequency_mhz, np.minimum(rate, MAX_RATE_PER_US))


def compiled_relaxation(processor: Processor, grid: Floats) -> Floats:
    """`relaxation_per_us` in float32, at evenly spaced frequencies."""
    rate = np.empty((len(processor.t1_us), len(grid)), np.float32)
    scratch = np.empty(2 * WIDTH, np.float32)
    kernels.rippled_background(
        grid,
        processor.t1_us,
        processor.ripple,
        processor.ripple_period_mhz,
        processor.ripple_phase,
        scratch,
        rate,
    )
    defects = processor.defects
    offsets = (grid - grid[0]).astype(np.float32)
    kernels.add_defects(
        grid,
        offsets,
        defects.qubit,
        defects.frequency_mhz,
        defects.coupling_mhz,
        defects.width_mhz,
        rate,
    )
    np.minimum(rate, MAX_RATE_PER_US, out=rate)
    return with_measurements(processor, grid, rate)


def with_measurements(processor: Processor, frequency_mhz: Floats, rate: Floats) -> Floats:
    """Overwrite `rate` wherever a spectrum was measured, interpolating between its points."""
    for spectrum in processor.spectra:
        known = spectrum.frequency_mhz
        inside = (frequency_mhz >= known[0]) & (frequency_mhz <= known[-1])
        rate[spectrum.qubit, inside] = np.interp(frequency_mhz[inside], known, 1 / spectrum.t1_us)
    return rate


def flux_sensitivity(processor: Processor, frequency_mhz: Floats) -> Floats:
    """|df/dΦ| over 5 GHz/Φ0, times the qubit's flux noise, shape (qubits, frequencies).

    The flux curve is a symmetric transmon's: f(Φ) = (f_max + η) √|cos(πΦ/Φ0)| − η.
    """
    eta = processor.anharmonicity_mhz[:, None]
    top = processor.max_mhz[:, None] + eta
    x = np.minimum((frequency_mhz + eta) / top, 1.0)
    slope = np.pi / 2 * top * np.sqrt(1 - np.square(x * x)) / x
    return processor.flux_noise[:, None] * slope / SLOPE_UNIT_MHZ


def _grid_mhz(processor: Processor) -> Floats:
    low, high = processor.band_mhz
    if len(processor.t1_us) * (high - low) / GRID_MHZ > limits.TABLE_CELLS / 4:
        raise InputError(f"{len(processor.t1_us)} qubits over {high - low:g} MHz is past the limit")
    return GRID_MHZ * np.arange(np.floor(low / GRID_MHZ), np.ceil(high / GRID_MHZ) + 2)


@dataclass(frozen=True, eq=False)
class Spectra:
    """Both spectra on the 2 MHz grid, as a characterization run would record them."""

    start_mhz: float
    relaxation_per_us: Floats
    flux_sensitivity: Floats

    @classmethod
    def plain(cls, processor: Processor) -> "Spectra":
        grid = _grid_mhz(processor)
        return cls(grid[0], relaxation_per_us(processor, grid), flux_sensitivity(processor, grid))

    @classmethod
    def compiled(cls, processor: Processor) -> "Spectra":
        """The same in float32, fast enough to draw a new processor for every episode."""
        grid = _grid_mhz(processor)
        offsets = (grid - grid[0]).astype(np.float32)
        scale = processor.flux_noise / SLOPE_UNIT_MHZ
        slope = np.empty((len(processor.t1_us), len(grid)), np.float32)
        kernels.flux_slope(
            grid, offsets, processor.max_mhz, processor.anharmonicity_mhz, scale, slope
        )
        return cls(grid[0], compiled_relaxation(processor, grid), slope)

    def cell(self, frequency_mhz: Floats) -> Ints:
        """The nearest sample to each frequency."""
        return np.floor((frequency_mhz - self.start_mhz) / GRID_MHZ + CELL_ROUNDING).astype(int)
