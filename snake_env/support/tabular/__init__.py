"""Tables as people save them.

`sheets` turns a file into grids of text. `finding` locates the header in one, which gives a
`table`, whose columns are read as `quantities`, `times`, `errors` or `names`.
"""
