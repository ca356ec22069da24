"""The leaderboard's columns, and its text, CSV and page."""

import csv
import shutil
from itertools import combinations
from pathlib import Path

import pytest
from in_process import without_a_sandbox  # noqa: F401
from markdown_it import MarkdownIt

from snake_env import InputError
from snake_env.benchmark import boards, load_results, run_suite
from snake_env.benchmark.page import _figure
from snake_env.benchmark.results import store_suite
from snake_env.benchmark.suite import load_suite

from helpers import write_suite

pytestmark = pytest.mark.slow
HOSTILE = ['<script>document.title="owned"</script>', "=1+1", "a|b [x](y) $^$ *z*"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    source = "from snake_env.baselines import Snake\n" + "".join(
        f"def s{i}(p, s): return Snake({i + 1}, passes=2)(p)\ns{i}.name = {name!r}\n"
        for i, name in enumerate(HOSTILE)
    )
    (folder / "hostile_names.py").write_text(source)
    specs = ["random", "anneal:sweeps=30", *(f"hostile_names:s{i}" for i in range(3))]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        run_suite(write_suite(folder, count=4), specs, folder / "out")
    return folder / "out"


def test_the_columns(cli, stored):
    rows = {row["solver"]: row for row in cli.json("leaderboard", stored, "--verify")["rows"]}
    snake, anneal, random = rows["snake:scope=2"], rows["anneal:sweeps=30"], rows["random"]
    assert (snake["ratio_to_snake"], snake["beats_snake"]) == (1, 0.5)
    assert anneal["ratio_low"] <= anneal["ratio_to_snake"] <= anneal["ratio_high"] < 1
    assert (anneal["beats_snake"], random["beats_snake"]) == (1, 0)
    assert all(name in cli.ok("leaderboard", stored) for name in HOSTILE)


def test_folders_share_a_board_unless_their_suites_differ(cli, stored, tmp_path):
    run_suite(write_suite(tmp_path, count=4), ["lookahead"], "same")
    assert len(cli.json("leaderboard", stored, "same")["rows"]) == 8
    store_suite(Path("newer"), load_suite(write_suite(tmp_path, count=4, version=2)))
    assert "suite 'small' is version" in cli.refused("leaderboard", stored, "newer")
    with pytest.raises(InputError, match="needs a new version"):
        run_suite(write_suite(tmp_path, count=5), [], "same")
    with pytest.raises(InputError, match="not the shipped one"):
        run_suite(write_suite(tmp_path, name="standard"), [], "impostor")


def test_a_suite_that_only_bears_a_shipped_name_gets_a_warning(cli, stored):
    assert load_results([stored]).warnings() == []
    store_suite(Path("impostor"), load_suite(write_suite(Path(), name="standard")))
    (warning,) = load_results(["impostor"]).warnings()
    assert "'standard' is not the shipped one" in warning
    code, _, error = cli("leaderboard", stored, "impostor")
    assert (code, error) == (0, f"warning: {warning}\n")


def test_damage_inside_a_file_is_named(cli, stored):
    path = next(shutil.copytree(stored, Path("out")).glob("*.jsonl"))
    path.write_text("{oops\n" + path.read_text())
    assert f"{path}: line 1" in cli.refused("leaderboard", "out")


def test_names_stay_text_in_markdown_and_csv(cli, stored):
    cli.ok("leaderboard", stored, "--markdown", "board.md", "--csv", "board.csv")
    tokens = MarkdownIt("commonmark").enable("table").parse(Path("board.md").read_text())
    inline = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for children in inline for child in children} == {"text"}
    assert set(HOSTILE) <= {"".join(child.content for child in children) for children in inline}
    names = {row["solver"] for row in csv.DictReader(Path("board.csv").read_text().splitlines())}
    assert {HOSTILE[0], "'=1+1"} <= names


def test_the_page_sorts_offline_and_names_stay_text(cli, stored):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    cli.ok("leaderboard", stored, "--html", "board.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        page = browser.new_context(offline=True).new_page()
        requests, problems = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", problems.append)
        page.goto(Path("board.html").resolve().as_uri())

        def column(number):
            return (
                page.locator("section table")
                .first.locator(f"tbody td:nth-child({number})")
                .all_inner_texts()
            )

        assert set(HOSTILE) <= set(column(2))
        assert page.locator("script").count() == 1
        assert page.title() != "owned"
        assert page.evaluate("document.images[0].naturalWidth") > 500
        for descending in (False, True):
            page.get_by_role("button", name="error").first.click()
            assert column(3) == sorted(column(3), key=float, reverse=descending)
        page.get_by_role("button", name="solver").first.click()
        assert column(2) == sorted(column(2))
        assert all(url.startswith(("file:", "data:")) for url in requests)
        assert not problems
        assert all(
            word in page.locator("p").first.inner_text() for word in ("Snake is", "Lower is")
        )
        assert page.locator("h3").all_inner_texts() == ["Track estimator", "Track rewards"]
        page.set_viewport_size({"width": 400, "height": 800})
        scores = [
            cell.bounding_box() for cell in page.locator("section td:nth-child(-n + 4)").all()
        ]
        assert max(box["x"] + box["width"] for box in scores) <= 400


def test_no_labels_overlap_where_solvers_tie(stored):
    figure = _figure(boards(load_results([stored]))[0].standings[:1] * 25)
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_yticklabels()]
    assert len(boxes) == 25
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
