"""What a front end or an extension builds on. A study needs none of it.

`schema` describes the keys of a study, `messages` words errors and warnings, `results` has the
tables and sentences of results, and `commands` has the commands that need no widget.
"""
