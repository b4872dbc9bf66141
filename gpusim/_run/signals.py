"""Hold Ctrl-C and the signals of schedulers and lost logins back until the work in hand is safe."""

import contextlib
import signal
import threading
from collections.abc import Iterator

STOPS = (signal.SIGINT, signal.SIGTERM)
WARNINGS = [getattr(signal, name) for name in ("SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU") if hasattr(signal, name)]


def _unhandled(number: int) -> bool:
    with (
        contextlib.suppress(OSError),
        open("/proc/self/status") as status,
    ):  # it shows handlers in C too: faulthandler's
        if any(line.startswith("SigCgt:") and int(line[7:], 16) >> (number - 1) & 1 for line in status):
            return False
    return signal.getsignal(number) == signal.SIG_DFL


@contextlib.contextmanager
def deferred() -> Iterator[list[int]]:
    """Yield the list of signals that have come. On the way out, the first one takes its usual course.

    A second Ctrl-C or SIGTERM does so at once. The others repeat by themselves, and wait.
    """
    caught: list[int] = []
    usual = {}
    if threading.current_thread() is threading.main_thread():
        usual = {number: signal.getsignal(number) for number in (*STOPS, *filter(_unhandled, WARNINGS))}
        usual = {number: handler for number, handler in usual.items() if handler not in (None, signal.SIG_IGN)}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def note(number: int, frame: object) -> None:
        caught.append(number)
        if number in STOPS:
            signal.signal(number, usual[number])

    for number in usual:
        signal.signal(number, note)
    try:
        yield caught
    finally:
        restore()
    if caught:
        signal.raise_signal(caught[0])
        raise KeyboardInterrupt  # the program's own handler returned, but the run is unfinished all the same
