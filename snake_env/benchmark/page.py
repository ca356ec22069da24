"""A leaderboard as one HTML page that needs no other file and no network."""

import base64
import hashlib
import io
from collections.abc import Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from snake_env.benchmark.formats import COLUMNS, TEXT_COLUMNS, caption
from snake_env.benchmark.standings import Board, Standing
from snake_env.plots.boxes import plain_log_ticks
from snake_env.plots.saving import literal

_TRACK_COLOURS = {"estimator": "C0", "rewards": "C1", "measurements": "C2", "truth": "0.5"}
_INTRODUCTION = (
    "All errors are simulated. The ratio is the interquartile mean of each processor's error "
    "over Snake's, with a stratified bootstrap interval. A failed task scores as a random "
    "configuration. Click a heading to sort."
)


def _figure(standings: Sequence[Standing]) -> Figure:
    """Quality against time, and the distributions. Numbers tie the points to the names."""
    figure = Figure(figsize=(12, max(3.6, 1.2 + 0.27 * len(standings))), layout="constrained")
    speed, spread = figure.subplots(1, 2)
    ceiling = max(
        1.05, 1.04 * max(s.ratio_to_snake.high for s in standings if s.ratio_to_snake.value < 1.3)
    )
    for number, s in enumerate(standings, 1):
        value, low, high = s.ratio_to_snake
        point, colour = (max(s.seconds, 1e-4), min(value, ceiling)), _TRACK_COLOURS[s.track]
        if value > ceiling:
            speed.plot(*point, "^", color=colour, clip_on=False)
        else:
            speed.plot([point[0]] * 2, [low, high], color=colour)
            speed.plot(*point, "o", color=colour)
        speed.annotate(
            str(number), point, xytext=(6, -10 if number % 2 else 0), textcoords="offset points"
        )
    speed.axhline(1, color="0.6", ls="--", lw=1)
    speed.set(
        xscale="log", xlabel="Seconds per processor", ylabel="Ratio to Snake (▲ is off the scale)"
    )
    speed.set_ylim(top=ceiling)
    names = {"whislo": "p2.5", "q1": "p25", "med": "p50", "q3": "p75", "whishi": "p97.5"}
    boxes = [
        {
            "label": literal(f"{number}. {s.solver[:45]}"),
            **{k: 1e3 * s.percentiles[p] for k, p in names.items()},
        }
        for number, s in enumerate(standings, 1)
    ]
    drawn = spread.bxp(
        boxes,
        orientation="horizontal",
        showfliers=False,
        patch_artist=True,
        medianprops={"color": "k"},
    )
    for box, s in zip(drawn["boxes"], standings, strict=True):
        box.set_facecolor((_TRACK_COLOURS[s.track], 0.5))
    spread.invert_yaxis()
    spread.set(xscale="log", xlabel="Cycle error (×10⁻³): mean percentiles, 2.5 to 97.5")
    plain_log_ticks(spread.xaxis)
    return figure


def _image(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100)
    source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return f'<img alt="Quality against time, and error distributions" src="{source}">'


def _row(standing: Standing) -> str:
    cells = []
    for i, column in enumerate(COLUMNS):
        value = column.value(standing)
        key = "" if i < TEXT_COLUMNS else f' data-value="{"Infinity" if value is None else value}"'
        cells.append(f"<td{key}>{escape(column.text(standing))}</td>")
    return f"<tr>{''.join(cells)}</tr>"


def _section(board: Board) -> str:
    headings = "".join(
        f'<th scope="col"><button>{escape(c.heading)}</button></th>' for c in COLUMNS
    )
    rows = "\n".join(map(_row, board.standings))
    return (
        f"<section><h2>{escape(board.suite.name)}</h2><p>{escape(caption(board))}</p>\n"
        f"<div><table><thead><tr>{headings}</tr></thead><tbody>\n{rows}\n</tbody></table></div>\n"
        f"{_image(_figure(board.standings))}</section>"
    )


def html(boards: Sequence[Board]) -> str:
    style, script = (Path(__file__).with_suffix(x).read_text("utf-8") for x in (".css", ".js"))
    allowed = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    policy += f"script-src 'sha256-{allowed}'"
    sections = "\n".join(map(_section, boards))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        "<title>Qubit frequency optimization leaderboard</title>"
        f"<style>{style}</style></head><body>\n"
        f"<h1>Qubit frequency optimization</h1><p>{_INTRODUCTION}</p>\n"
        f"{sections}\n<script>{script}</script></body></html>\n"
    )
