"""Run a verb from the command line: the report on standard output, all else on standard error."""

from __future__ import annotations

import atexit
import contextlib
import gc
import json
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import signedspark
from signedspark.api.options.commands import COMMANDS
from signedspark.api.options.methods import DECODER, LEARNER, MAX_DRIVER_LABELS
from signedspark.cli.parser import build_parser
from signedspark.engines import stop_started_session
from signedspark.redaction import redacted
from signedspark.report.terminal import as_text

BAD_INPUT, SYSTEM_FAILURE, INTERRUPTED = 2, 1, 130


def main(argv: Sequence[str] | None = None) -> None:
    """Returns on success rather than exit with 0, which Databricks would count as a failure."""
    arguments = vars(build_parser().parse_args(argv))
    command, as_json = arguments.pop("command"), arguments.pop("json", False)
    if command == "compile":
        from signedspark.cli.compiling.command import compile_kernels

        with _failing_in_a_line(command, lambda: "the kernels compiled so far are kept"):
            _show(compile_kernels())
        return

    before: object = None
    with (
        _failing_in_a_line(command, lambda: _what_is_left(arguments, before)),
        _collecting_rarely(),
        contextlib.redirect_stdout(sys.stderr),
        _head_start(command, arguments),
    ):
        before = _stamp(arguments)
        result = getattr(signedspark, command)(**{"progress": True} | arguments)
        result.close()

    if as_json:
        for warning in result.report["warnings"]:
            print(f"Warning: {warning}", file=sys.stderr)
        _show(json.dumps(result.report, indent=2))
    else:
        written = f"\n\nWritten to {redacted(arguments['out'])}" if "out" in arguments else ""
        page = "; report.html there has more" if written and command != "generate" else ""
        _show(as_text(result.report) + written + page)


def spark_job(command: str) -> None:
    """The entry point for spark-submit: a command whose engine defaults to Spark."""
    main([command, "--engine", "spark", *sys.argv[1:]])


@contextlib.contextmanager
def _failing_in_a_line(command: str, what_is_left: Callable[[], str]) -> Iterator[None]:
    try:
        with _terminating_like_an_interrupt():
            yield
    except signedspark.InputError as error:
        status = SYSTEM_FAILURE if isinstance(error, OSError) else BAD_INPUT
        _fail(command, error.with_flags or str(error), status)
    except OSError as error:
        _fail(command, str(error), SYSTEM_FAILURE)
    except MemoryError:
        _fail(command, "out of memory; try --engine spark, or a smaller graph", SYSTEM_FAILURE)
    except KeyboardInterrupt:
        _fail(command, f"interrupted; {what_is_left()}", INTERRUPTED)
    finally:
        stop_started_session()


def _head_start(command: str, arguments: dict[str, Any]) -> contextlib.AbstractContextManager[None]:
    """For a command that will fit the pooled model."""
    chosen = {arguments.get(option.name, option.default) for option in (DECODER, LEARNER)}
    if MAX_DRIVER_LABELS.name not in COMMANDS[command].options or chosen != {"pooled"}:
        return contextlib.nullcontext()
    from signedspark.cli.compiling.second_core import compiling_the_model

    return compiling_the_model()


@contextlib.contextmanager
def _terminating_like_an_interrupt() -> Iterator[None]:
    """Schedulers stop a job with SIGTERM; unwinding lets it stop Spark's jobs and clean up."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextlib.contextmanager
def _collecting_rarely() -> Iterator[None]:
    """On a small graph, a fifth of the time would go to searching Numba's modules for garbage."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _stamp(arguments: dict[str, Any]) -> object:
    from signedspark.io.folders import stamp

    return stamp(arguments["out"]) if arguments.get("out") else ()


def _what_is_left(arguments: dict[str, Any], before: object) -> str:
    """The interrupt may have come after the commit, so the output itself is asked."""
    tables = "; its tables in the catalog may be incomplete" if "out_tables" in arguments else ""
    if before is not None and _stamp(arguments) != before:
        return f"{arguments['out']} was already written, and is complete{tables}"
    return f"no folder was written{tables}" if tables else "nothing was written"


def _show(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    with contextlib.suppress(BrokenPipeError):  # as under `| head`
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _fail(command: str, message: str, status: int) -> NoReturn:
    print(f"signedspark {command}: error: {redacted(message)}", file=sys.stderr)
    raise SystemExit(status)
