"""The public verbs, a file for each.

A verb opens a ``run.Run``, reads through ``inputs/``, turns its options into settings with
``settings.py``, calls the packages below, and hands their tables to ``Run.finish``.
"""
