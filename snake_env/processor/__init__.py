"""The chip: its layout and characterization, how they are drawn and drift, and their files.

Start with `layout`, `processor` and `configuration`, which have the values. `generator` draws a
processor from a `family`, and `gates` has the physics of two-qubit gates.
"""
