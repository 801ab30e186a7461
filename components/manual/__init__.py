"""The manual: the Markdown in docs/, as a searchable site that needs no network.

The dashboard renders each file when it is first asked for, so nothing is built on installing and
nothing is loaded on starting. `python -m components.manual FOLDER` writes the same files to disk.
"""
