"""Telling which column holds what."""

from pathlib import Path

import pytest

from snake_env import InputError, Problem, import_processor
from snake_env.lab.importers.columns import LabTables
from snake_env.support.tabular.headings import Heading

from helpers import written
from lab_files import AWKWARD, CHIP


@pytest.mark.parametrize(
    ("field", "headings"),
    [
        (
            "f01_mhz",
            r"ω01/2π;f10;f_ge;ν01;ν_q;ω₀₁/(2π);$\omega_{01}/2\pi$;omega_q/2pi;"
            "E01/h;Qubit frequency, ω_q/2π",
        ),
        (
            "max_mhz",
            r"ω_max/2π;$f_{01}^{\mathrm{max}}$;f_ss;Qubit maximum frequency;"
            "Sweet spot frequency, f01",
        ),
        ("f12_mhz", "f_ef;ω21/2π;ν12"),
        ("anharmonicity_mhz", r"α/2π;$\eta/2\pi$;Qubit anharmonicity, α"),
        ("readout_mhz", "ω_r/2π;f_RO;Readout resonator frequency"),
        ("t1_us", r"T₁;$T_1$ ($\mu$s);Relaxation time T1;Mean T1"),
        ("frequency", "ν;ω/2π (GHz);ω (2π×GHz)"),
        (None, "T2;T2*;g/2π;κ/2π;Coupler frequency;CZ frequency;T1 err;LO frequency;ω02/2π"),
    ],
)
def test_papers_headings_are_known(field, headings):
    found = {text: LabTables().field_of(Heading.of(text)) for text in headings.split(";")}
    assert found == dict.fromkeys(found, field)


def test_frequencies_are_never_drawn_over_a_column_that_may_hold_them(cli):
    Path("q.csv").write_text("qubit,Tone (GHz),T1 (us)\n0,4.4,14\n1,4.25,19\n2,3.9,28\n")
    arguments = "import", "q.csv", AWKWARD / "paper/pairs.csv", "-o", "p.json", "--force"
    assert "--column f01='Tone (GHz)'" in cli.refused(*arguments)
    cli.ok(*arguments, "--column", "f01=Tone (GHz)")
    assert Problem("p.json").processor.max_mhz.tolist() == [4400, 4250, 3900]
    assert "drawn" in cli.ok(*arguments, "--column", "ignore=tone")
    assert "no table has the heading" in cli.refused(*arguments, "--column", "f01=Tune")
    assert "unknown column 'f02'" in cli.refused(*arguments, "--column", "f02=Tone")


def test_a_resonators_maximum_is_not_the_qubits():
    top = r":math:`\omega^{\textrm{max}}_{%s}/2\pi`"
    table = (
        f",{top % 'r'},{top % '01'},:math:`T_1`\n,MHz,MHz,us\nA,6911,4820,21.5\nB,7035,4395,27.0"
    )
    found = import_processor(*written(CHIP | {"qubits.csv": table}))
    assert [list(x) for x in (found.max_mhz, found.readout_mhz, found.t1_us)] == [
        [4820, 4395],
        [6911, 7035],
        [21.5, 27],
    ]
    with pytest.raises(InputError, match="looks like the resonators'"):
        import_processor(*written(CHIP | {"qubits.csv": "qubit,res dip (GHz)\nA,6.9\nB,7.1"}))


def test_a_qubit_named_f_may_have_a_spectrum(tmp_path):
    tables = (
        "qubit,f_max,T1\nE,5.1,30\nF,5.3,40",
        "pair\nE-F",
        "frequency,E,F\n4.9,31,41\n5.0,32,42",
    )
    for i, text in enumerate(tables):
        (tmp_path / f"{i}.csv").write_text(text)
    found = import_processor(*sorted(tmp_path.iterdir()))
    spectra = {found.layout.qubits[s.qubit]: s.t1_us.tolist() for s in found.spectra}
    assert spectra == {"E": [31, 32], "F": [41, 42]}


def test_qubits_named_x_y_a_and_b_are_no_places_or_pairs(tmp_path):
    rows = ",x,y,z,a,b", "ν,5450,4534,4644,5322,5448", "α,199,204,249,213,201", "T1,75,29,41,60,53"
    (tmp_path / "qubits.csv").write_text("\n".join(rows), "utf-8")
    (tmp_path / "pairs.csv").write_text("pair\nx-y\ny-z\nz-a\na-b")
    found = import_processor(*sorted(tmp_path.iterdir()))
    assert found.t1_us[[found.layout.index[name] for name in "xb"]].tolist() == [75, 53]
