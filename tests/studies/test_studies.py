import json
import re
from pathlib import Path

import pytest

from snake_env import load_weights
from snake_env.baselines.scipy_global import METHODS as SCIPY_METHODS
from snake_env.processor.family import load_family
from snake_env.studies import STUDIES, paper
from snake_env.studies.forecasts import FORECAST_QUBITS


def number(cell):
    """The first number in a cell, such as -8.1 in `-8.1% [-8.6, -7.5]`."""
    return float(re.search(r"[-+]?[\d.]+(e[-+]\d+)?", str(cell))[0])


def column(table, name):
    """The numbers in one column, by the first cell of their rows."""
    return {next(iter(row.values())): number(row[name]) for row in table if row[name] is not None}


def misses(table):
    """The size in percent of each miss of a published value, such as 5 in `7.56 (+5%)`."""
    sizes = [abs(int(miss)) for miss in re.findall(r"\(([-+]\d+)%\)", str(table))]
    assert sizes
    return sizes


@pytest.fixture
def study(cli):
    """Runs a study's quick form, checks what it saved, and returns the rows of each table."""

    def run(name, *options, workers=1):
        found = cli.json("study", name, "--quick", "--workers", workers, "--out", "out", *options)
        assert found == json.loads(Path("out/tables.json").read_text("utf-8"))
        assert Path("out/figure.png").stat().st_size > 5000
        tables = [table["rows"] for table in found["tables"]]
        assert all(tables)
        return tables

    return run


@pytest.fixture
def qec():
    pytest.importorskip("sinter", reason="needs the qec extra")


@pytest.fixture
def exact():
    pytest.importorskip("pytoulbar2", reason="needs the exact extra")


@pytest.mark.long
class TestFindings:
    """`test_NAME_...` checks a result that the study NAME exists to show.

    The decoder takes no seed, so each check of logical errors has a margin of over five standard
    errors.
    """

    def test_calibration_matches_table_v_and_error_grows_with_size(self, study):
        distance_23, size, _ = study("calibration")
        assert max(misses(distance_23)) <= 15
        assert column(size, "paper's protocol")["its growth from d=3 to 23 (%)"] > 10

    def test_scope_1_is_far_worse_than_2_and_larger_scopes_are_better(self, study):
        scopes, weak_inner = study("scope")
        mean = column(scopes, "mean")
        assert mean[1] > 1.5 * mean[2]
        assert mean["1, idles first"] < 1.2 * mean[2]
        assert all(mean[scope] < mean[2] for scope in (3, 4, 5, 6, "global"))
        assert column(weak_inner, "against exact scope 2")[2] > 0

    def test_traversal_matters_to_the_published_snake_but_little_to_ours(self, study):
        orders, spreads, effort = study("traversal")
        ours = [mean for row in orders for name, mean in row.items() if name != "scope, rule"]
        assert max(ours) < 1.1 * min(ours)
        assert column(spreads, "ours %")["traversal"] > paper.TRAVERSAL_SPREAD
        assert column(effort, "against one seed and one pass")["passes=2"] < 0

    def test_healing_removes_most_of_a_weeks_outliers_and_moves_nothing_else(self, study):
        (days,) = study("healing")
        outliers = column(days, "outliers %")
        assert outliers[1] < outliers[7] < outliers[30]
        healed = column(days, "healing removes %")[7]
        assert healed > 0.75
        assert healed > column(days, "2 standbys remove %")[7] > 0
        assert set(column(days, "changed off target").values()) == {0}

    def test_mitigation_lowers_each_strategys_own_mechanism_and_all_four_are_best(self, study):
        combinations, effects = study("mitigation")
        for strategy in paper.STRATEGIES:
            assert column(effects, f"{strategy} %")[strategy] < -0.1
        mean = column(combinations, "mean")
        assert min(mean, key=mean.get) == "DRSP"

    def test_specificity_costs_little_until_the_coupling_is_strong(self, study):
        # This study is cheap, so it is the one that also goes through worker processes.
        collisions, stronger = study("specificity", workers=2)
        above_xeb = column(collisions, "against xeb")
        assert above_xeb["arbitrary"] < 10
        assert 50 < above_xeb["none"] < above_xeb["random"]
        assert column(stronger, "arbitrary against xeb")[3] > 10

    def test_scaling_raises_the_error_and_large_chips_need_healing_more(self, study):
        _, _, growths = study("scaling")
        growth = column(growths, "growth")
        assert 0 < growth["snake"] < growth["unhealed"]

    def test_stitching_costs_little_and_the_seam_pass_more_than_mends_it(self, study):
        (methods,) = study("stitching")
        above_whole = column(methods, "against whole")
        assert abs(above_whole["joined"]) < 3
        assert above_whole["stitched"] < min(0, above_whole["joined"])

    def test_solvers_from_scipy_are_far_behind_annealing(self, study, exact):
        (solvers,) = study("solvers")
        above_annealing = column(solvers, "against anneal")
        assert all(above_annealing[method] > 10 for method in SCIPY_METHODS)

    def test_inner_optimizer_reaches_the_proved_optimum(self, study, exact):
        ((scope_3,),) = study("inner")
        assert scope_3["proved"] == scope_3["steps tried"] > 0
        assert abs(number(scope_3["worst excess"])) < 0.01

    def test_bound_lies_just_below_the_best_known(self, study):
        ((small,),) = study("bound")
        assert 0 < small["mean gap %"] <= small["worst gap %"] < 0.05

    def test_hex_lattice_gains_more_where_nearest_neighbours_couple_more(self, study, qec):
        gains, _, objectives = study("hex")
        usual = column(gains, "ours, d=5")["two-qubit"]
        nearer = column(gains, "nearest χ × 3, diagonal × 0.25")["two-qubit"]
        assert nearer < usual < 0
        assert column(objectives, "against CZXEB")["the hex circuit's detection rate"] < -10

    def test_logical_errors_grow_with_distance_at_random_frequencies(self, study, qec):
        (solvers,) = study("logical")
        suppression = column(solvers, "Λ [95%]")
        assert suppression["random"] < 1
        assert suppression["random"] < suppression["propagate"]
        errors = column(solvers, "d=5")
        assert errors["random"] > 4 * errors["propagate"]

    def test_waits_in_the_objective_give_fewer_logical_errors_than_snake(self, study, qec):
        (families,) = study("waits")
        assert column(families, "against Snake")["measured"] < 0

    def test_diagnosis_has_intervals_that_cover_and_improves_with_cycles(self, study, qec):
        codes, leakage = study("diagnosis")
        assert all(row["intervals that hold %"] >= 0.8 for row in codes)
        many, few = (number(row["median miss"]) for row in codes if row["code"] == "standard")
        assert many < min(few, 25)
        assert column(leakage, "runs that show it") == {"none": 0, "planted": 2}

    def test_diagnosis_of_googles_events_has_their_mean_errors(self, study, qec, samples):
        folder = samples / "sycamore-2022" / "surface_code_bX_d3_r05_center_3_5"
        (gates,), (fit,), decoding = study("diagnosis", "--data", folder)
        assert gates["fitted"] == pytest.approx(gates["calibrated"], rel=0.25)
        assert fit["fitted rate %"] == pytest.approx(fit["detection rate %"], rel=0.03)
        assert all(row["fitted"] < 1.05 * row["calibrated"] for row in decoding)

    def test_steer_has_a_ceiling_well_below_every_policy(self, study, qec):
        rate = column(study("steer")[0], "detection rate %")
        for policy in ("leave-alone", "belief", "agent:steer"):
            assert rate["ceiling"] < 0.95 * rate[policy]

    def test_spectator_errors_match_the_physical_families_and_not_sycamore(self, study):
        (rows,) = study("spectator")
        for row in rows:
            ratios = [ratio for name, ratio in row.items() if name not in ("family", "gate")]
            within_twofold = all(0.5 < ratio < 2 for ratio in ratios)
            assert within_twofold == (row["family"] != "sycamore")

    def test_fsim_leaks_less_with_smoother_pulses_and_calibrates_within_a_degree(self, study):
        maps, gates = study("fsim")
        quiet = column(maps, "share %")
        assert quiet["20 ns, rectangular"] < quiet["20 ns, smoothed"] < quiet["20 ns, cosine"]
        worst = column(gates, "most")
        assert max(worst["θ off target (°)"], worst["φ off target (°)"]) < 1
        assert worst["leakage"] < 5e-4

    def test_rewards_by_the_hundred_bring_the_agent_level_with_snake(self, study):
        (budgets,) = study("rewards")
        assert column(budgets, "exact rewards")[300] < 10
        assert column(budgets, "10% noise")[300] < 10

    def test_raw_agent_has_something_to_gain_from_the_unknown_mechanisms(self, study):
        # The quick form trains too briefly for the agent itself to gain it.
        _, told = study("raw")
        assert column(told, "against `propagate`")["draw 1"] < -2

    def test_truth_leaves_the_best_solvers_most_of_their_lead(self, study):
        (solvers,) = study("truth")
        estimated = column(solvers, "estimator")
        true = column(solvers, "truth, just characterized")
        for spec in ("anneal", "propagate:workers=1", "agent:assign"):
            assert estimated[spec] < true[spec] < estimated[spec] / 2

    def test_discover_gains_by_learning_and_gains_less_off_the_learners_axes(self, study):
        strengths, mechanisms = study("discover")
        gap = column(strengths, "propagate:workers=1")
        assert gap["0"] < gap["1"] < gap["2"]
        assert column(strengths, "learn")["2"] < column(strengths, "policy-gradient")["2"] / 2
        closed = column(mechanisms, "closed by learn")
        assert 0 < closed["ramp-sums"] < closed["the family's own"]

    def test_hardware_scans_go_stale_more_like_measured_than_like_switching(self, study, samples):
        scans, _, gains, _ = study("hardware", "--data", samples / "klimov-2018")
        change = column(gains, "the forecast %")
        assert list(change) == [*FORECAST_QUBITS, "those in the fit"]
        assert min(change.values()) < change["those in the fit"] < -0.1
        excess = column(scans, "excess after 6 h %")
        real = excess["measured, all qubits"]
        assert real / 2 < excess["simulated, measured"] < 2 * real
        assert excess["simulated, switching"] < real / 2

    def test_willow_matches_the_published_quartiles(self, study):
        (quartiles,) = study("willow")
        assert max(misses(quartiles)) <= 25

    def test_refit_moves_the_family_and_still_matches_table_v(self, study):
        distance_23, _, _ = study("refit")
        assert max(misses(distance_23)) <= 25
        assert load_family("out/family.toml").stray != load_family().stray
        assert load_weights("out/weights.toml") != load_weights()


def test_every_study_has_a_test_of_its_finding():
    tests = dir(TestFindings)
    untested = [name for name in STUDIES if not any(t.startswith(f"test_{name}_") for t in tests)]
    assert not untested, "add a `test_NAME_...` to TestFindings"


def test_a_family_is_refused_where_it_would_be_ignored(cli):
    assert "takes no family" in cli.refused("study", "fsim", "--family", "willow")


@pytest.mark.parametrize(
    "arguments", [["hardware"], ["refit", "--family", "measured"], ["scope", "--data", "."]]
)
def test_data_is_required_where_it_is_read_and_refused_elsewhere(cli, arguments):
    assert "needs --data" in cli.refused("study", *arguments)
