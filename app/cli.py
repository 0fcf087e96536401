"""The `partita` command: finds the command's module, and turns errors into messages and exit statuses."""

import argparse
import contextlib
import gc
import importlib
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path

_DEFAULT_COMMAND = "gui"
_INTERRUPTED_STATUS = 130
_UNWINDING_S = 1.0
_REPEAT_S = 0.05


def main(arguments: Sequence[str] | None = None) -> int:
    # Our matrices are small, and a pool of spinning BLAS threads would take a core from the sound.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments[:1] != ["ctl"]:  # A hot key waits for that one.
        _import_engine()
    from partita.app.console import say
    from partita.engine.base import log
    from partita.engine.base.allocator import keep_freed_memory
    from partita.engine.base.errors import InputError, PartitaError, os_reason

    log.enable_file()
    log.catch_unhandled(lambda error: say(f"something went wrong: {error!r}. The log is {log.log_path()}."))
    keep_freed_memory()
    _unwind_on_signals()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = _parse(arguments)
        status: int = options.run(options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED_STATUS
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # The flush at exit would fail again.
        return 1
    except (PartitaError, OSError, MemoryError) as error:
        if isinstance(error, OSError):
            say(f"{error.filename}: {os_reason(error)}" if error.filename else os_reason(error))
        else:
            say("there is not enough memory." if isinstance(error, MemoryError) else str(error))
        with contextlib.suppress(OSError, MemoryError):  # What has run out may be lacking for the import too.
            log.logger().exception("partita %s failed", " ".join(arguments))
        return 2 if isinstance(error, InputError) else 1
    return status


def _unwind_on_signals() -> None:
    """So that no partial file stays behind. A repeat that comes at once must not break off the unwinding."""
    ignore_until_s = 0.0

    def interrupt(*_: object) -> None:
        nonlocal ignore_until_s
        if time.monotonic() >= ignore_until_s:
            ignore_until_s = time.monotonic() + _UNWINDING_S
            raise KeyboardInterrupt

    def repeat_if_lost(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that is raised in a C library's callback, such as one of libpulse's."""
        nonlocal ignore_until_s
        if lost.exc_type is KeyboardInterrupt and sys.platform != "win32":
            ignore_until_s = 0.0
            threading.Timer(_REPEAT_S, signal.pthread_kill, (threading.get_ident(), signal.SIGTERM)).start()
        else:
            sys.__unraisablehook__(lost)

    sys.unraisablehook = repeat_if_lost
    for number in (signal.SIGINT, signal.SIGTERM):  # A script that starts us in the background has SIGINT ignored.
        signal.signal(number, interrupt)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # Unless under nohup.
        signal.signal(signal.SIGHUP, interrupt)


def _import_engine() -> None:
    """Most of a short command's time is this import."""
    if "pyfftw" in sys.modules:
        return
    gc.disable()  # Modules make no garbage, and freezing them spares the collections at exit too.
    # pyFFTW imports half of SciPy for wrappers that we do not use, unless this module seems to be missing.
    hidden = sys.modules.setdefault("scipy.fftpack", None) is None  # type: ignore[arg-type]
    try:
        importlib.import_module("partita.engine.offline.rendering")
    finally:
        if hidden:
            del sys.modules["scipy.fftpack"]
        gc.freeze()
        gc.enable()


def _parse(arguments: list[str]) -> argparse.Namespace:
    names = sorted(path.stem for path in Path(__file__).with_name("commands").glob("[a-z]*.py"))
    if not arguments or (arguments[0].startswith("-") and arguments[0] not in ("-h", "--help", "--version")):
        arguments.insert(0, _DEFAULT_COMMAND)
    parser = argparse.ArgumentParser(
        prog="partita", description="A live equaliser on FFT filter banks. With no command, it opens the window."
    )
    if arguments[0] == "--version":
        from partita.engine import __version__

        parser.add_argument("--version", action="version", version=f"partita {__version__}")
    else:
        parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in [arguments[0]] if arguments[0] in names else names:  # Import no more than is needed.
        module = importlib.import_module(f"partita.app.commands.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.configure(command)
        command.set_defaults(run=module.run)
    options, left_over = parser.parse_known_args(arguments)
    if not left_over:
        return options
    if arguments[0] == "render":  # argparse ends its list of files at the first option.
        return commands.choices["render"].parse_intermixed_args(arguments[1:])
    return parser.parse_args(arguments)
