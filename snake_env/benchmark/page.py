"""A leaderboard as one HTML page that needs no other file and no network."""

import base64
import hashlib
import io
import re
from collections.abc import Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter

from snake_env.benchmark.standings import Board, Standing
from snake_env.benchmark.summary import HEADINGS, NOTE, summary
from snake_env.benchmark.text_boards import (
    INTRODUCTION,
    LEGEND,
    TRACK_NOTES,
    TRAINING_HEADINGS,
    TRAINING_TITLE,
    Column,
    caption,
    columns_of,
    training_rows,
)
from snake_env.plots.boxes import plain_log_ticks
from snake_env.plots.saving import literal

WORST_SHOWN = 0.3  # changes past this would squeeze the rest into a line


def _figure(standings: Sequence[Standing]) -> Figure:
    """A line for each entry, in the table's order, so that no label can meet another."""
    figure = Figure(figsize=(12, 1.1 + 0.27 * len(standings)), layout="constrained")
    ratio, speed, spread = figure.subplots(1, 3, sharey=True, width_ratios=(3, 2, 3))
    names = {"whislo": "p2.5", "q1": "p25", "med": "p50", "q3": "p75", "whishi": "p97.5"}
    boxes = [{k: 1e3 * s.percentiles[p] for k, p in names.items()} for s in standings]
    style = {"boxprops": {"facecolor": ("C0", 0.4)}, "medianprops": {"color": "k"}}
    spread.bxp(
        boxes,
        positions=range(len(boxes)),
        widths=0.6,
        orientation="horizontal",
        showfliers=False,
        patch_artist=True,
        **style,
    )
    shown = [s.change_from_snake for s in standings if s.change_from_snake.value < WORST_SHOWN]
    low, high = min([0, *(x.low for x in shown)]) - 0.01, max([0, *(x.high for x in shown)]) + 0.02
    for line, s in enumerate(standings):
        value = s.change_from_snake.value
        ratio.plot(s.change_from_snake[1:], [line] * 2, "C0")
        ratio.plot(min(value, high), line, ">C0" if value > high else "oC0", clip_on=False)
        speed.plot(max(s.seconds, 1e-4), line, "oC0")
    ratio.axvline(0, color="0.6", ls="--", lw=1)
    ratio.set(xlim=(low, high), xlabel="Change from the reference (▶ is off the scale)")
    ratio.xaxis.set_major_formatter(PercentFormatter(1))
    ratio.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    ratio.set_yticks(
        range(len(standings)), [literal(f"{s.rank}. {s.solver[:45]}") for s in standings]
    )
    ratio.set_ylim(len(standings) - 0.5, -0.5)
    speed.set(xscale="log", xlabel="Seconds per processor")
    speed.xaxis.set_minor_formatter(NullFormatter())
    spread.set(xscale="log", xlabel="Cycle error (×10⁻³), 2.5% to 97.5%")
    plain_log_ticks(spread.xaxis)
    for axes in (ratio, speed):
        axes.grid(axis="y", color="0.92")
    return figure


def _image(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100)
    source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return f'<img alt="Quality against time, and error distributions" src="{source}">'


def _row(standing: Standing, columns: Sequence[Column]) -> str:
    cells = []
    for column in columns:
        value, text = column.value(standing), escape(column.text(standing))
        if isinstance(value, str):
            # A long name may break after its punctuation, on a narrow screen.
            cells.append(f"<td>{re.sub('(?<=[:,/+])', '<wbr>', text)}</td>")
        else:
            cells.append(f'<td data-value="{"Infinity" if value is None else value}">{text}</td>')
    return f"<tr>{''.join(cells)}</tr>"


def _track(board: Board, track: str, standings: Sequence[Standing]) -> str:
    columns = columns_of(board, track)
    headings = "".join(
        f'<th scope="col"><button>{escape(c.heading)}</button></th>' for c in columns
    )
    rows = "\n".join(_row(standing, columns) for standing in standings)
    picture = f"<div>{_image(_figure(standings))}</div>" if len(standings) > 1 else ""
    return (
        f"<h3>Track {track}</h3><p>{escape(TRACK_NOTES[track].capitalize())}</p>\n<div><table>"
        f"<thead><tr>{headings}</tr></thead><tbody>\n{rows}\n</tbody></table></div>\n{picture}"
    )


def _section(board: Board) -> str:
    tracks = "\n".join(_track(board, *item) for item in board.tracks.items())
    title = f"<h2>{escape(board.suite.name)}</h2><p>{escape(caption(board))}</p>"
    return f"<section>{title}\n{tracks}</section>"


def _aside(title: str, columns: Sequence[str], cells: Sequence[Sequence[str]]) -> str:
    """A table of text, which does not sort."""
    rows = "\n".join(f"<tr>{''.join(f'<td>{escape(x)}</td>' for x in row)}</tr>" for row in cells)
    headings = "".join(f'<th scope="col">{heading}</th>' for heading in columns)
    table = f"<table><thead><tr>{headings}</tr></thead><tbody>\n{rows}\n</tbody></table>"
    return rows and f"<aside><h2>{title}</h2><div>{table}</div></aside>"


def html(boards: Sequence[Board]) -> str:
    style, script = (Path(__file__).with_suffix(x).read_text("utf-8") for x in (".css", ".js"))
    allowed = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    policy += f"script-src 'sha256-{allowed}'"
    training = _aside(TRAINING_TITLE, TRAINING_HEADINGS, training_rows(boards))
    sections = "\n".join([*map(_section, boards), training])
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        "<title>Qubit frequency optimization leaderboard</title>"
        f"<style>{style}</style></head><body>\n"
        f"<h1>Qubit frequency optimization</h1><p>{INTRODUCTION}</p>\n"
        f"{_aside('At a glance', HEADINGS, summary(boards))}<p><small>{NOTE}</small></p>\n"
        f"<p><small>{LEGEND} Click a heading to sort.</small></p>\n"
        f"{sections}\n<script>{script}</script></body></html>\n"
    )
