"""One module a command, each with ``HELP`` and ``add_arguments(parser)``."""
