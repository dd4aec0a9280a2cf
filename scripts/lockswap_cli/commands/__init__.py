"""The subcommands. Each has add_arguments() and main(), and only main.py imports them."""
