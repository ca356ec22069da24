"""Each gate's error, from a code's detection events. Needs the `qec` extra.

In the order of the work:

- `design` finds which sets of detectors tell of which errors, on a circuit that `folding` shortens.
- `events` reads the shots, by way of `measurements` if they are raw, and `counts` reduces them to
  the parities of those sets.
- `leakage` fits each qubit's leakage to pairs of detectors that no other error flips.
- `inference` fits the errors to the parities, which is all that a simulated chip needs. `measured`
  adds what a real one needs, and `checks` refuses another circuit's events.
- `findings` turns the fit into estimates with intervals, and `decoding` into a decoder's model.
"""
