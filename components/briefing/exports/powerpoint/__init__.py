"""PowerPoint files in which everything can be edited. Lengths are in points throughout.

`archive` checks a user's file, `master` finds its layouts and `palette` its colours. `writer` fills
the slides. A figure is cut into `plots`; their `series` become native `charts`, and `drawing` makes
`shapes` of the rest.
"""
