"""The `cbmopt` command. Each command imports what it needs when run, so `--help` is instant."""

from cbmopt.cli._app import main

__all__ = ["main"]
