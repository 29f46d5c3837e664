"""The `amcp` command. A subcommand's module is imported only when it is used."""

import gc
import importlib
import io
import os
import sys

import click

from amcp import __version__
from amcp.cli.init import stand_in_for_init
from amcp.errors import AmcpError

# The summaries stand here so that `amcp --help` imports none of the commands.
_COMMANDS = {
    "Process deposits": {
        "run": "Process folders or archives; without any, be the server.",
        "check": "List a source's problems without processing it.",
        "status": "Show the deposits, or one deposit's jobs.",
        "decide": "Answer the question at which a deposit waits.",
        "retry": "Take a failed deposit up again at the step that failed.",
        "cancel": "Stop a deposit and put it aside.",
    },
    "Look after what is stored": {
        "verify": "Check stored AIPs against their checksums.",
        "search": "Find files in storage and in the backlog.",
        "reingest": "Process a stored AIP again.",
        "backlog": "List the backlog, or make a SIP of a transfer in it.",
        "storage": "List locations and packages, delete by approval, rebuild the catalogue.",
    },
    "Set up and maintain": {
        "doctor": "Show which tools are installed, and what is lost without each.",
        "workflow": "Check, draw or convert a workflow, or list its decisions.",
        "policy": "Show, try or import the format policy.",
        "user": "Manage the users of the dashboard and the API.",
        "worker": "Run tasks for an orchestrator on another machine.",
        "purge": "Remove old task output, or failed and rejected deposits.",
    },
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for section in _COMMANDS.values() for name in section]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"amcp.cli.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, section in _COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(8), summary) for name, summary in section.items()])


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="amcp", message="%(prog)s %(version)s")
def amcp() -> None:
    """Turn deposits of files into preservation packages (BagIt, METS, PREMIS).

    Start with `amcp run FOLDER`.
    """


def main() -> None:
    if sys.getfilesystemencoding() != "utf-8":  # what a recorded name means must not depend on the locale
        os.execv(sys.executable, [sys.executable, "-X", "utf8", "-P", "-m", "amcp", *sys.argv[1:]])
    stand_in_for_init()
    gc.set_threshold(50_000)  # rows pass through by the thousand, and few of them form cycles
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        amcp(prog_name="amcp")
    except AmcpError as error:
        _stop(str(error), error.exit_code)
    except OSError as error:
        from amcp.script.text import describe_os_error

        _stop(f"{describe_os_error(error)}.", 1)


def _stop(sentence: str, exit_code: int) -> None:
    click.echo(f"amcp: {sentence}", err=True)
    sys.exit(exit_code)
