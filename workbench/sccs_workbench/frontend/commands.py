"""The `sccs-workbench` command, to which a front end adds its subcommands, and its files."""

from .._cli.command import command_parser, run_command
from .._cli.files import figure_files, table_files

__all__ = ["command_parser", "figure_files", "run_command", "table_files"]
