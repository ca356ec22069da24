"""Each gate's error, from a code's detection events. Needs the `qec` extra."""
