"""Hold back Ctrl-C, and the signals of batch systems and lost logins, until the work in hand is safe."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# These announce a stop, and end the process unless it handles them. Windows has none of them.
NOTICES = [getattr(signal, name) for name in ("SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU") if hasattr(signal, name)]


def _is_unhandled(number: int) -> bool:
    """Return whether a signal would end the process. Linux also shows handlers in C, such as faulthandler's."""
    with contextlib.suppress(OSError), open("/proc/self/status") as status:
        for line in status:
            if line.startswith("SigCgt:"):
                handled = int(line.removeprefix("SigCgt:"), 16)  # Bit k stands for signal k + 1.
                if handled & (1 << (number - 1)):
                    return False
    return signal.getsignal(number) == signal.SIG_DFL


def _usual_handlers() -> dict[int, Any]:
    """Return the present handler of each signal that is to be held back. Only the main thread can hold any."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    handlers = {number: signal.getsignal(number) for number in (*STOP_SIGNALS, *filter(_is_unhandled, NOTICES))}
    return {number: handler for number, handler in handlers.items() if handler not in (None, signal.SIG_IGN)}


@contextlib.contextmanager
def deferred() -> Iterator[list[int]]:
    """Yield the list of the signals that have come. When the block ends, the first of them takes its usual course.

    A second Ctrl-C or SIGTERM does so at once. The other signals repeat by themselves, so they always wait.
    """
    caught: list[int] = []
    usual = _usual_handlers()

    def note(number: int, frame: object) -> None:
        caught.append(number)
        if number in STOP_SIGNALS:
            signal.signal(number, usual[number])

    for number in usual:
        signal.signal(number, note)
    try:
        yield caught
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
    if caught:
        signal.raise_signal(caught[0])
        raise KeyboardInterrupt  # The program's own handler has returned, but the run is unfinished all the same.
