"""Files that cannot be imported are refused, with the cause."""

import json
import subprocess
import sys
import zipfile

import pytest

import snake_env
from snake_env import InputError, import_processor, load_processor

from helpers import written
from lab_files import CHIP, from_fixtures, from_texts


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["qubit,f01 (MHz)\na,5.1\nb,5.2", "pair\na-b"], "no usable f01 .*5.1, outside"),
        (["qubit,tone\na,5100\nb,5200", "pair\na-b"], "'tone' may hold"),
        (["Chip,Tone,Life\n1,5.1,20\n2,5.2,30"], "--column FIELD=HEADING"),
        (["qubit,f01\nQ1,5\nQ2,5.2\nQ3,5.1", "Q1,Q2\nQ2,Q3"], "could be a header or a coupler"),
        (
            [{"device": {"lines": [{"name": "a", "freq": {"x": [{"y": 1}]}}]}}],
            "no format that we know",
        ),
        ([{"configs": {}, "native_gates": {}}], "calibration.json"),
        ([{"braketSchemaHeader": {"name": "braket.device_schema.ionq.x"}}], "nothing to tune"),
        (["characterization: [1"], "not valid YAML"),
    ],
)
def test_refusals_name_the_cause(texts, message):
    with pytest.raises(InputError, match=message):
        from_texts(*texts)


def test_broken_json_is_called_that(tmp_path):
    (tmp_path / "chip.json").write_text('// today\n{"single_qubits": {}}')
    with pytest.raises(InputError, match="not valid JSON"):
        import_processor(tmp_path / "chip.json")


def test_ibms_properties_are_recognized():
    with pytest.raises(InputError, match=r"IBM's backend properties.*nothing to tune"):
        from_fixtures("formats/ibm_props.json")


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("m.json", {"metrics": {"QB1.t1_time": {"value": "3e-05", "unit": "s"}}}, "IQM"),
        ("device.toml", "[device.qubit]\nq01 = { f01 = 4.61e9, f12 = 4.39e9 }", "TOML"),
        ("device.cfg", "[device]\nname = 'x'", "TOML"),
        ("chip.xml", "<?xml version='1.0'?><chip/>", "XML"),
        ("ds_raw.h5", "CDF\x02\0\0\0\0", "NetCDF"),
        ("runs.db", "SQLite format 3\0", "SQLite"),
        ("d.json", {"deserialization_type": "quantify_scheduler.Device", "data": {}}, "Quantify"),
        ("s.json", {"station": {"instruments": {}, "parameters": {}}}, "QCoDeS"),
        ("other.json", {"name": "chip", "revision": 3}, "no table"),
    ],
)
def test_a_format_that_we_do_not_read_is_named_with_the_tables_to_write(name, content, kind):
    with pytest.raises(InputError, match=f"{kind}.*write a table of qubits.*qubit_a and qubit_b"):
        import_processor(*written({name: content}))


def test_qibocals_results_are_named_with_the_table_to_write():
    (results,) = written({"results.json": {'"t1"': {'"A"': [[18000.0, 700.0], [2500.0, 90.0]]}}})
    message = "qibocal.*columns qubit, frequency and T1"
    with pytest.raises(InputError, match=message):
        import_processor(*written(CHIP), results)
    with pytest.raises(InputError, match=message):
        import_processor(*written(CHIP), spectra={"A": results})


@pytest.mark.parametrize(
    "table",
    [
        "QID,Time,Parameter,Value,Unit\n3,2026-01-05,t1,21.5,us\n4,2026-01-05,t1,33.0,us",
        "Cooldown 7\nqubit,quantity,value\nA,f01,5.1\nA,T1,30",
    ],
)
def test_a_table_with_a_row_for_each_value_is_refused(table):
    with pytest.raises(InputError, match="give a column for each quantity"):
        from_texts(table)


@pytest.mark.slow
def test_past_the_limits_the_refusal_is_clear_under_a_memory_cap(tmp_path):
    pytest.importorskip("resource")
    snake_env.save_processor(load_processor("grid:1x2@0"), tmp_path / "wide.json")
    wide = json.loads((tmp_path / "wide.json").read_text())
    for qubit in wide["qubits"]:
        qubit["plateau_bounds_mhz"][0] = 200
    files = {
        "wide.json": (json.dumps(wide), "options, past the limit"),
        "deep.json": ("[" * 100_000, "nested more than"),
        "many.json": ("[" + "[]," * 10_000_000 + "[]]", "values"),
        "cells.csv": ("1," * 5_000_000, "cells"),
        "rows.csv": ("a\n" * 10_000_000, "cells"),
        "qubits.csv": (
            "qubit,f01\n" + "".join(f"n{i},5\n" for i in range(20_001)),
            "20,000 qubits",
        ),
    }
    for name, (content, _) in files.items():
        (tmp_path / name).write_text(content)
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(5_000_000_000)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(70_000_000))
    files |= {"huge.csv": ("", "larger than the limit"), "bomb.xlsx": ("", "unpacks to more")}
    script = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))\n"
        "import snake_env as s\n"
        "for name in sys.argv[1:]:\n"
        "    try: s.Problem(s.import_processor(name)).cost\n"
        "    except s.InputError as error: print(error)\n"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *files], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for line, (_, message) in zip(done.stdout.splitlines(), files.values(), strict=True):
        assert message in line
