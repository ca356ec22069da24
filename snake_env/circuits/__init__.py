"""Which gates run together, and the Stim programs of the circuits that have detectors.

Start with `circuit`, which has the value, and `catalog`, which builds one from its spec.
"""
