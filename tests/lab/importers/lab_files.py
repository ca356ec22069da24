"""Small files that the importers' tests share. They are written to the working folder."""

from pathlib import Path

from snake_env import import_processor

from helpers import FIXTURES, written

# Files in the forms that labs and papers publish, with invented values.
AWKWARD = FIXTURES / "awkward"
CHIP = {
    "qubits.csv": "qubit,f_max (GHz),anharmonicity (MHz),T1 (us)\nA,5.3,-210,30\nB,5.05,-205,25",
    "pairs.csv": "qubit_a,qubit_b\nA,B",
}
QUBITS = [
    ["qubit", "f_max (GHz)", "f01 (GHz)", "anharmonicity (MHz)", "T1 (us)"],
    ["B1", "5.25", "5.2", "210", "31.5"],
    ["B2", "5.5", "5.41", "205", "12"],
    ["B3", "4.9", "4.9", "220", "44"],
]
COUPLERS = [["qubit_a", "qubit_b"], ["B1", "B2"], ["B2", "B3"]]
SPECTRA = [
    ["qubit", "frequency (MHz)", "T1 (us)"],
    *(["B1", f, t] for f, t in [("5000", "30"), ("5040", "2.5"), ("5100", "33")]),
    *(["B2", f, t] for f, t in [("5000", "10"), ("5100", "14")]),
]


def text(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def from_tables(qubits=None, couplers=None, spectra=None, **settings):
    """The chip of the three clean tables, with any of them replaced by other text or bytes."""
    files = {"q.csv": (qubits, QUBITS), "c.csv": (couplers, COUPLERS), "s.csv": (spectra, SPECTRA)}
    for name, (content, clean) in files.items():
        if content is None:
            content = text(clean)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return import_processor(*files, **settings)


def from_texts(*contents):
    """Each is text, or else becomes JSON. The files' names say nothing of their format."""
    return import_processor(*written({f"{i}.txt": each for i, each in enumerate(contents)}))


def from_fixtures(names):
    return import_processor(*(AWKWARD / name for name in names.split()))


def remarks(processor):
    return "\n".join([*processor.provenance.problems, *processor.provenance.ignored])
