"""One writer for a folder, also on file systems that have no locks.

Each writer keeps a claim there: an empty file whose name says who it is, and whose time it renews. A claim lapses
when its process is known to be gone, or when it is not renewed. A writer whose claim was removed writes no more.
"""

import contextlib
import errno
import os
import re
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

RENEW_SECONDS, LAPSE_SECONDS = 1.0, 20.0


class Taken(Exception):
    """Holds the path of the other writer's lock or claim."""


@contextlib.contextmanager
def _flocked(path: Path) -> Iterator[bool]:
    """Yields whether the system's lock works here."""
    with open(path, "ab") as file:
        try:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Taken(path) from None
        except (ImportError, OSError):  # ENOLCK, ENOSYS, 524 and more
            held = False
        else:
            held = True
            if not (path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat())):
                raise Taken(path)  # its last holder has just removed it
        try:
            yield held
        finally:
            with contextlib.suppress(OSError):
                path.unlink()


def _host() -> str:
    return re.sub(r"[^\w.-]", "_", socket.gethostname())[:100]


def _is_gone(pid: int) -> bool:
    with contextlib.suppress(PermissionError):
        try:
            os.kill(pid, 0)
        except ProcessLookupError:
            return True
    return False


class Claim:
    def __init__(self, folder: Path, flocked: bool) -> None:
        self.flocked = flocked
        self.path = folder / f"writer-{uuid.uuid4().hex[:12]}-{flocked:d}-{os.getpid()}-{_host()}"

    def check(self) -> None:
        if not self.path.exists():
            raise OSError(errno.EBUSY, f"another process has taken over {str(self.path.parent)!r}")

    def renew(self, stop: threading.Event) -> None:
        while not stop.wait(RENEW_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(self.path)

    def outlast(self, other: Path) -> None:
        """Remove another claim once it has lapsed. Ages go by the file system's clock, as hosts' clocks differ."""
        _, _, flocked, pid, host = other.name.split("-", 4)
        here = host == _host() and os.name == "posix"
        with contextlib.suppress(FileNotFoundError):
            if not ((self.flocked and flocked == "1") or (here and _is_gone(int(pid)))):
                renewed = other.stat().st_mtime
                wait = min(LAPSE_SECONDS - (self.path.stat().st_mtime - renewed), LAPSE_SECONDS)
                for _ in range(int(10 * wait)):
                    time.sleep(0.1)
                    with open(other, "rb") as file:  # opening makes NFS ask the server
                        if here or os.fstat(file.fileno()).st_mtime != renewed:
                            raise Taken(other)
            other.unlink()


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[Claim]:
    with _flocked(folder / "lock") as flocked:
        claim, stop = Claim(folder, flocked), threading.Event()
        claim.path.touch()
        threading.Thread(target=claim.renew, args=(stop,), daemon=True).start()
        try:
            for other in folder.glob("writer-*-[01]-[0-9]*-*"):
                if other != claim.path:
                    claim.outlast(other)
            yield claim
        finally:
            stop.set()
            claim.path.unlink(missing_ok=True)
