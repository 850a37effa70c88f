"""The command line, which parses arguments, calls the library and prints the results."""

from __future__ import annotations

import gc
import os
import sys
from importlib import import_module

import click

from eegzip import __version__
from eegzip.cli.console import complain
from eegzip.cli.termination import unwinding_on_signals
from eegzip.errors import EXIT_ENVIRONMENT, EegzipError, exit_code, explain
from eegzip.threads.heap import share_one_heap

# The module of each command, by the groups of the help. Only the one that runs is imported.
_GROUPS = {
    "Compress and restore": dict.fromkeys(("compress", "decompress"), "codec_commands"),
    "Check and recover": {
        "test": "codec_commands",
        "repair": "repair_command",
        "salvage": "salvage_command",
    },
    "Read without restoring": {
        name: f"{name}_command" for name in ("mount", "info", "extract", "compare")
    },
    "MATLAB and Octave": dict.fromkeys(("matlab-path", "matlab-request"), "matlab_commands"),
    "Study the classic method": dict.fromkeys(("train", "study", "plot"), "study_commands"),
    "Documentation": {"man-page": "man_command"},
}
_COMMANDS = {name: module for group in _GROUPS.values() for name, module in group.items()}
_EXIT_INTERRUPTED = 130  # what shells report for Ctrl-C


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(
            import_module(f"eegzip.cli.{_COMMANDS[cmd_name]}"), cmd_name.replace("-", "_")
        )
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _COMMANDS))
        for title, group in _GROUPS.items():
            commands = filter(None, (self.get_command(ctx, name) for name in group))
            rows = [(f"{c.name:{width}}", c.get_short_help_str(limit=200)) for c in commands]
            with formatter.section(title):
                formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> object:
        try:
            with unwinding_on_signals():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly
        except (EegzipError, OSError) as error:
            complain(explain(error))
            sys.exit(exit_code(error))
        except MemoryError:
            command = self.get_command(ctx, ctx.invoked_subcommand or "")
            has_threads = command and any(option.name == "threads" for option in command.params)
            complain("out of memory" + ("; try fewer threads (-T)" if has_threads else ""))
            sys.exit(EXIT_ENVIRONMENT)
        except KeyboardInterrupt:
            complain("interrupted")
            sys.exit(_EXIT_INTERRUPTED)


def _show_version(ctx: click.Context, option: click.Parameter, is_given: bool) -> None:
    if is_given and not ctx.resilient_parsing:
        from eegzip.native import PATHS, chosen_path

        click.echo(f"eegzip, version {__version__}")
        try:
            click.echo(f"kernels: {PATHS[chosen_path()]}")
        except EegzipError as error:
            complain(explain(error))
        ctx.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "-V",
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version, and which vector instructions are in use.",
)
def main() -> None:
    """Compress EEG recordings, and restore them byte for byte.

    `eegzip COMMAND -h` shows a command's common options, and `--help` shows all of them.

    The exit code is 0 for success, 1 for a problem with the system (such as a missing file or a
    full disk), 2 for a wrong option or setting, 3 for unreadable or damaged input, and 130 after
    Ctrl-C.
    """


def run() -> None:
    # Blocks already run on all cores; a BLAS that starts threads of its own only gets in the way.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    # Imports create many objects and no garbage; collecting less often saves a tenth of start-up.
    gc.set_threshold(200_000)
    # A thread that comes back from a kernel should not wait 5 ms to start the next one.
    sys.setswitchinterval(0.0002)
    share_one_heap()
    try:
        main(_arguments(), prog_name="eegzip")
    finally:
        _drop_unwritten_output()
        gc.freeze()  # or the interpreter would search all that is loaded for garbage, and then exit


def _arguments() -> list[str]:
    if os.name != "nt":
        return sys.argv[1:]
    from eegzip.cli import wildcards

    return wildcards.expand(sys.argv[1:])


def _drop_unwritten_output() -> None:
    """Discard output that cannot be written, or Python would report the failure again at exit."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
