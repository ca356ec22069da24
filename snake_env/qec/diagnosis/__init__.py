"""Each gate's error, from a code's detection events. Needs the `qec` extra.

In the order of the work:

- `design` finds which sets of detectors tell of which errors, on a circuit that `folding` shortens.
- `events` reads the shots, and `counts` reduces them to the parities of those sets.
- `inference` fits the errors to the parities, and `checks` refuses another circuit's events.
- `findings` turns the fit into estimates with intervals.
"""
