"""A leaderboard as one HTML page that needs no other file and no network."""

import base64
import hashlib
import io
import re
from collections.abc import Sequence
from html import escape
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter

from snake_env.benchmark.calibrate import tables as calibrate
from snake_env.benchmark.calibrate.figure import against_snake
from snake_env.benchmark.calibrate.levels import LevelBoard
from snake_env.benchmark.columns import (
    INTRODUCTION,
    LEGEND,
    TRACK_NOTES,
    TRAINING_HEADINGS,
    TRAINING_NOTE,
    TRAINING_TITLE,
    Column,
    caption,
    columns_of,
    coverage_note,
    level_caption,
    training_rows,
)
from snake_env.benchmark.leaderboard import Leaderboard
from snake_env.benchmark.standings import Board, Standing
from snake_env.benchmark.summary import HEADINGS, NOTE, summary
from snake_env.plots.boxes import plain_log_ticks
from snake_env.plots.saving import literal

WORST_SHOWN = 0.3  # changes past this would squeeze the rest into a line
LEAST_SECONDS_SHOWN = 1e-4  # a logarithmic axis has no zero
LONGEST_LABEL = 45
# The percentile that each part of Matplotlib's box shows.
_BOX_PARTS = {"whislo": "p2.5", "q1": "p25", "med": "p50", "q3": "p75", "whishi": "p97.5"}
_AFTER_PUNCTUATION = re.compile("(?<=[:,/+])")


def _draw_distributions(axes: Axes, standings: Sequence[Standing]) -> None:
    boxes = [
        {part: 1e3 * standing.percentiles[name] for part, name in _BOX_PARTS.items()}
        for standing in standings
    ]
    axes.bxp(
        boxes,
        positions=range(len(boxes)),
        widths=0.6,
        orientation="horizontal",
        showfliers=False,
        patch_artist=True,
        boxprops={"facecolor": ("C0", 0.4)},
        medianprops={"color": "k"},
    )
    axes.set(xscale="log", xlabel="Cycle error (×10⁻³), 2.5% to 97.5%")
    plain_log_ticks(axes.xaxis)


def _draw_changes(axes: Axes, standings: Sequence[Standing]) -> None:
    changes = [standing.change_from_snake for standing in standings]
    on_scale = [change for change in changes if change.value < WORST_SHOWN]
    left = min([0.0] + [change.low for change in on_scale]) - 0.01
    right = max([0.0] + [change.high for change in on_scale]) + 0.02
    for line, change in enumerate(changes):
        axes.plot([change.low, change.high], [line, line], "C0")
        marker = ">C0" if change.value > right else "oC0"
        axes.plot(min(change.value, right), line, marker, clip_on=False)
    axes.axvline(0, color="0.6", ls="--", lw=1)
    axes.set(xlim=(left, right), xlabel="Change from the reference (▶ is off the scale)")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axes.grid(axis="y", color="0.92")


def _draw_seconds(axes: Axes, standings: Sequence[Standing]) -> None:
    for line, standing in enumerate(standings):
        axes.plot(max(standing.seconds, LEAST_SECONDS_SHOWN), line, "oC0")
    axes.set(xscale="log", xlabel="Seconds per processor")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(axis="y", color="0.92")


def _figure(standings: Sequence[Standing]) -> Figure:
    """A line for each entry, in the table's order, so that no label can meet another."""
    lines = len(standings)
    figure = Figure(figsize=(12, 1.1 + 0.27 * lines), layout="constrained")
    left, middle, right = figure.subplots(1, 3, sharey=True, width_ratios=(3, 2, 3))
    _draw_distributions(right, standings)
    _draw_changes(left, standings)
    _draw_seconds(middle, standings)
    labels = [literal(f"{s.rank}. {s.solver[:LONGEST_LABEL]}") for s in standings]
    left.set_yticks(range(lines), labels)
    left.set_ylim(lines - 0.5, -0.5)  # The first is at the top.
    return figure


def _image(figure: Figure, description: str) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100)
    source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return f'<img alt="{description}" src="{source}">'


def _sortable_cell(standing: Standing, column: Column) -> str:
    """page.js sorts by `data-value` where there is one, and otherwise by the text."""
    value = column.value(standing)
    text = escape(column.text(standing))
    if isinstance(value, str):
        # A long name may break after its punctuation, on a narrow screen.
        return f"<td>{_AFTER_PUNCTUATION.sub('<wbr>', text)}</td>"
    sort_key = "Infinity" if value is None else value
    return f'<td data-value="{sort_key}">{text}</td>'


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """The headings are HTML, and each row is a list of `td` elements."""
    head = "".join(f'<th scope="col">{heading}</th>' for heading in headings)
    body = "\n".join(f"<tr>{''.join(cells)}</tr>" for cells in rows)
    return f"<div><table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table></div>"


def _track(board: Board, track: str) -> str:
    standings = board.tracks[track]
    columns = columns_of(board, standings)
    buttons = [f"<button>{escape(column.heading)}</button>" for column in columns]
    rows = [[_sortable_cell(standing, column) for column in columns] for standing in standings]
    title = f"<h3>Track {track}</h3><p>{escape(TRACK_NOTES[track].capitalize())}</p>"
    picture = ""
    if len(standings) > 1 and track != "truth":
        image = _image(_figure(standings), "Quality against time, and error distributions")
        picture = f"<div>{image}</div>"
    return f"{title}\n{_table(buttons, rows)}\n{picture}"


def _section(board: Board) -> str:
    title = f"<h2>{escape(board.suite.name)}</h2><p>{escape(caption(board))}</p>"
    tracks = "\n".join(_track(board, track) for track in board.tracks)
    return f"<section>{title}\n{tracks}</section>"


def _text_table(headings: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    """It does not sort."""
    return _table(headings, [[f"<td>{escape(text)}</td>" for text in line] for line in lines])


def _aside(title: str, note: str, headings: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    paragraph = f"<p>{escape(note)}</p>" if note else ""
    if not lines:
        return paragraph
    return f"<aside><h2>{title}</h2>{paragraph}{_text_table(headings, lines)}</aside>"


def _calibrate(levels: Sequence[LevelBoard]) -> str:
    if not levels:
        return ""
    parts = [f"<h2>{calibrate.TITLE}</h2><p>{calibrate.NOTE}</p>"]
    # The picture has no room to say whose a curve is, so it shows only the official ones.
    # The best learner on the hardest level comes first, and so stands out.
    rows = [row for level in reversed(levels) for row in level.rows]
    official = [row.standing for row in rows if row.status == "official"]
    if official:
        image = _image(against_snake(official), "Each official entry's error against its budget")
        parts.append(f"<div>{image}</div>")
    for level in levels:
        parts.append(f"<h3>{escape(level.suite.name)}</h3><p>{escape(level_caption(level))}</p>")
        parts.append(_text_table(*calibrate.level_table(level)))
    body = "\n".join(parts)
    return f'<aside class="levels">{body}</aside>'


def _security_policy(script: str) -> str:
    """The browser then loads nothing, and runs only this script."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return (
        "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
        f"script-src 'sha256-{digest}'"
    )


def html(whole: Leaderboard) -> str:
    style = Path(__file__).with_suffix(".css").read_text("utf-8")
    script = Path(__file__).with_suffix(".js").read_text("utf-8")
    opening = _aside("At a glance", coverage_note(whole.coverage), HEADINGS, summary(whole))
    sections = [_calibrate(whole.levels)]
    if whole.suites:
        sections.append(f"<p><small>{LEGEND} Click a heading to sort.</small></p>")
    sections += [_section(board) for board in whole.suites]
    sections.append(_aside(TRAINING_TITLE, TRAINING_NOTE, TRAINING_HEADINGS, training_rows(whole)))
    body = "\n".join(sections)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_security_policy(script)}">'
        "<title>Qubit frequency optimization leaderboard</title>"
        f"<style>{style}</style></head><body>\n"
        f"<h1>Qubit frequency optimization</h1><p>{INTRODUCTION}</p>\n"
        f"{opening}<p><small>{NOTE}</small></p>\n"
        f"{body}\n<script>{script}</script></body></html>\n"
    )
