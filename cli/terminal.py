"""What the commands share at the terminal: errors, notices, progress and Ctrl-C."""

import contextlib
import functools
import logging
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NoReturn, ParamSpec

import typer

from kinweight.model.shared.errors import AssumptionWarning, InputError

if TYPE_CHECKING:
    import pandas as pd

INCOMPLETE, BAD_INPUT, INTERRUPTED = 1, 2, 130
_MOST_NOTICES, _MOST_ROWS = 8, 50
_Arguments = ParamSpec("_Arguments")


class _Logged(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if not _NOTES.get(record.getMessage()):
            print(f"Note: {record.getMessage()}", file=sys.stderr)
        _NOTES[record.getMessage()] = True


_LOGGED = _Logged()
# Each note, and whether it has been printed. Assumptions wait, so that bad input still gets one message only.
_NOTES: dict[str, bool] = {}
_FAILURES: list[str] = []


def _hold_assumption(show: Callable[..., None], message: Warning | str, *details: Any, **more: Any) -> None:
    if isinstance(message, AssumptionWarning):
        _NOTES.setdefault(str(message), False)
    else:
        show(message, *details, **more)


def notes() -> list[str]:
    """All of this command's so far."""
    return [*_NOTES, *_FAILURES]


def note_failure(message: str) -> None:
    """Of a part that the command can do without. It goes on, and ends with this message and status 1."""
    _FAILURES.append(message)


def print_assumptions() -> None:
    for message in [message for message, printed in _NOTES.items() if not printed]:
        print(f"Note: {message}", file=sys.stderr)
        _NOTES[message] = True


def with_plain_errors(command: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """Bad input and Ctrl-C end a command with one line and a status, never a traceback."""

    @functools.wraps(command)
    def guarded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> None:
        logging.getLogger("kinweight").addHandler(_LOGGED)
        try:
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Glyph .* missing from")
                    warnings.simplefilter("always", AssumptionWarning)
                    warnings.showwarning = functools.partial(_hold_assumption, warnings.showwarning)
                    _NOTES.clear()
                    _FAILURES.clear()
                    command(*args, **kwargs)
                    print_assumptions()
                    if _FAILURES:
                        leave("\n".join(f"Error: {failure}" for failure in _FAILURES), INCOMPLETE)
            except InputError as error:
                leave(f"Error: {error}", BAD_INPUT)
        except MemoryError:
            leave("Error: this machine ran out of memory. Use fewer people, steps or runs.", INCOMPLETE)
        except KeyboardInterrupt:
            leave("Interrupted.", INTERRUPTED)

    return guarded


def leave(message: str, status: int) -> NoReturn:
    if status != BAD_INPUT:
        print_assumptions()
    print(message, file=sys.stderr)
    raise typer.Exit(status)


def print_notices(notices: Iterable[str]) -> None:
    lines = [notice for notice in notices if notice not in _NOTES]
    for line in lines[:_MOST_NOTICES]:
        print(f"Note: {line}")
    if len(lines) > _MOST_NOTICES:
        print(f"Note: and {len(lines) - _MOST_NOTICES:,} more like these.")


def print_table(title: str, table: "pd.DataFrame", hundredths: Iterable[str] = ()) -> None:
    """The columns in `hundredths` hold shares, and are printed as percentages or points."""
    print(title)
    shown = table.head(_MOST_ROWS)
    shown = shown.assign(
        **{name: (100 * shown[name]).map("{:z.2f}".format, na_action="ignore") for name in hundredths}
    )
    # A leading space keeps apart the headers that have spaces of their own.
    shown = shown.rename(columns=lambda name: f" {name}")
    widths = {
        name: len(max(column, key=len)) + 1
        for name, column in shown.items()
        if len(column) and all(isinstance(v, str) for v in column)
    }
    print(shown.to_string(index=False, float_format="{:z.4f}".format, na_rep="-", col_space=widths))
    if len(table) > _MOST_ROWS:
        print(f"... and {len(table) - _MOST_ROWS:,} more rows in the file.")


def thinned(table: "pd.DataFrame") -> "pd.DataFrame":
    """A dozen rows or so of a long series, evenly spaced and with both ends."""
    return table.iloc[sorted({*range(0, len(table), max(1, (len(table) - 1) // 10)), len(table) - 1})]


def print_written(folder: object, names: Iterable[str]) -> None:
    print(f"Written to {folder}: {', '.join(sorted(set(names)))}")


@contextlib.contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total) that draws a bar on a terminal, and a line every so often in a log."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    bar = progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        unit,
        progress.TimeElapsedColumn(),
        "elapsed,",
        progress.TimeRemainingColumn(),
        "left",
        console=console,
        transient=True,
        auto_refresh=False,  # Its thread would keep workers from being forked.
        disable=not console.is_terminal,
    )
    task = bar.add_task("", total=None)
    last_line = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal last_line
        print_assumptions()
        bar.update(task, completed=done, total=total)
        if console.is_terminal and time.monotonic() - last_line > 0.1:
            last_line = time.monotonic()
            bar.refresh()
        elif time.monotonic() - last_line > 5:
            last_line, left = time.monotonic(), bar.tasks[0].time_remaining
            print(f"{done:,}/{total:,} {unit}" + (f", {left:,.0f} s left" if left else ""), file=sys.stderr)

    with bar:
        yield report


@contextlib.contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event, so that work can stop at a clean point. A second stops at once."""
    asked = threading.Event()

    def on_interrupt(*_: object) -> None:
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield asked
    finally:
        signal.signal(signal.SIGINT, previous)


@contextlib.contextmanager
def resumable(force: bool) -> Iterator[None]:
    """For work whose runs are stored as they finish."""
    from kinweight.batch.running.workers import ClusterLostError

    advice = f"Finished runs are kept; the same command{' without --force' * force} carries on."
    try:
        yield
    except KeyboardInterrupt:
        leave(f"Interrupted. {advice}", INTERRUPTED)
    except ClusterLostError as error:
        leave(f"Error: {error}. {advice}", INCOMPLETE)
