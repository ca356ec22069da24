"""That a study runs on what it says: the suite's own instances, and qubits that were left out."""

from pathlib import Path

import pytest

from snake_env.benchmark import load_results
from snake_env.benchmark.suite import load_suite
from snake_env.processor.family import load_family
from snake_env.processor.forecast import WEIGHTS
from snake_env.studies import discover, forecasts, scans
from snake_env.support.numerics import seeds

OFFICIAL = Path(__file__).parents[2] / "results" / "official" / "discover"


@pytest.mark.slow
def test_discover_at_strength_1_has_the_leaderboards_score():
    instance = load_suite("discover").instances[0]
    at_1 = discover.of_family(instance, discover.varied(instance.family, strength=1.0))
    assert (at_1, at_1.group) == (instance, discover.GROUP)
    entries = load_results([OFFICIAL]).entries
    (official,) = (entry for entry in entries if entry.entrant.spec == discover.START)
    expected = official.rows[instance.name].score.value
    assert discover.score(discover.START, at_1) == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_a_further_qubit_is_forecast_as_shipped_and_changes_no_other_figure():
    histories = scans.simulated_histories(
        load_family("measured"), "grid:3x3", seeds.VALIDATION[0], 9
    )
    fitted = dict(zip(forecasts.FORECAST_QUBITS[:2], histories, strict=False))
    gains, weights = forecasts.tables(fitted)
    more_gains, same_weights = forecasts.tables(fitted | {"further": histories[2]})
    assert same_weights == weights
    assert [row for row in more_gains.rows if row[0] != "further"] == gains.rows

    case = forecasts.Case(histories[2])
    shipped = scans.chosen_rate(case.forecast(WEIGHTS), case.future)
    change = shipped / scans.chosen_rate(case.latest, case.future) - 1
    assert more_gains.records()[2]["the forecast %"] == pytest.approx(change)
