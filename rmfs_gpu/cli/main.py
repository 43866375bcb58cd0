"""The `rmfs` command. Nothing heavy is imported until a command runs."""

import difflib
import gc
import importlib
import os
import sys
import time
from collections.abc import Sequence

import rmfs_gpu
from rmfs_gpu._utils.command_line import as_command
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu._utils.packages import is_installed, lacking
from rmfs_gpu.cli import manual
from rmfs_gpu.options.commands import COMMANDS
from rmfs_gpu.search.runtime.interrupts import catch_interrupts

_MULTIRUN = {"-m", "--multirun"}


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command in `arguments`, by default the process's, and returns the exit status.

    That is 2 for bad input, and 1 for another failure.
    """
    began = time.perf_counter()
    command, *options = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        if command in ("-h", "--help", "help"):
            print(manual.overview())
        elif command == "--version":
            print(f"rmfs-gpu {rmfs_gpu.__version__}")
        elif command not in COMMANDS:
            close = difflib.get_close_matches(command, COMMANDS, 1)
            hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(COMMANDS)}"
            raise InputError(f"unknown command {command!r}; {hint}")
        elif {"-h", "--help"} & set(options):
            print(manual.command_help(command))
        else:
            return _run(command, options, began, own_process=arguments is None)
    except InputError as error:
        print(f"rmfs: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        if not error.name or is_installed(package := error.name.partition(".")[0]):
            raise
        print(f"rmfs: {lacking(package, 'this command')}", file=sys.stderr)
        return 2
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        print(f"rmfs: {cause}", file=sys.stderr)
        return 1
    except MemoryError as error:
        print(f"rmfs: {str(error) or 'out of memory'}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("rmfs: stopped, with nothing more written", file=sys.stderr)
        return 1
    return 0


def _run(command: str, options: Sequence[str], began: float, own_process: bool) -> int:
    with as_command(), catch_interrupts() as interrupted:
        if own_process:
            gc.disable()  # imports make no garbage, and looking for it takes a tenth of their time
        from rmfs_gpu.api.options.call import Call
        from rmfs_gpu.cli.config import compose, parse

        for stream in sys.stdout, sys.stderr:  # a SKU's name must not crash an ASCII terminal
            reconfigure = getattr(stream, "reconfigure", None)
            if reconfigure is not None:
                reconfigure(errors="backslashreplace")
        multirun = command in ("solve", "batch") and bool(_MULTIRUN & set(options))
        options = [option for option in options if not (multirun and option in _MULTIRUN)]
        if command == "collect" and options and _is_folder(options[0]):
            options[0] = f"runs={options[0]}"
        given = parse(command, options)
        if command == "solve" and (multirun or "experiment" in given):
            command = "sweep"
        module = importlib.import_module(f"rmfs_gpu.cli.{command}")
        if own_process:
            gc.freeze()
            gc.enable()
        if command in ("sweep", "batch", "tune"):  # their options are not those of one run
            return int(module.run(given, began, interrupted))
        call = Call(command, compose(command, given), list(given), began, interrupted)
        return module.run(call) or 0


def _is_folder(argument: str) -> bool:
    return "=" not in argument or os.path.isdir(argument)
