"""Allow one writer in a folder, also on file systems that have no locks, or whose locks do not reach other hosts.

Each writer keeps a claim there: an empty file whose name says who it is, and whose time it renews. A claim lapses
when its process is known to be gone, or when it is not renewed. A writer whose claim was removed writes no more.
"""

import contextlib
import errno
import math
import os
import re
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

RENEW_SECONDS = 1.0
LAPSE_SECONDS = 20.0  # A claim that has not been renewed for this long has lapsed.
MISSED_RENEWALS = 3  # This many are enough where the system's lock shows that the writer is gone.


class Taken(Exception):
    """Another writer has the folder. The argument is the path of its lock or its claim."""


@contextlib.contextmanager
def _flocked(path: Path) -> Iterator[bool]:
    """Hold the system's lock on a file, and yield whether there is such a lock. It may bind this host only."""
    try:
        import fcntl
    except ImportError:  # Windows has no flock, and could not remove the file while it is open.
        with contextlib.suppress(OSError):
            path.unlink()  # Release 1.1.0 left the file behind.
        yield False
        return
    with open(path, "ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Taken(path) from None
        except OSError:  # File systems without locks answer ENOLCK, ENOSYS, 524 and more.
            held = False
        else:
            held = True
            if not (path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat())):
                raise Taken(path)  # The last holder has just removed the file.
        ours = True
        try:
            yield held
        except Taken:
            ours = False  # A writer on another host has locked this file too.
            raise
        finally:
            with contextlib.suppress(OSError):
                if ours:
                    path.unlink()


def _host() -> str:
    """Return the name of this host, in characters that are safe in a file name."""
    return re.sub(r"[^\w.-]", "_", socket.gethostname())[:100]


def _is_gone(pid: int) -> bool:
    with contextlib.suppress(PermissionError):
        try:
            os.kill(pid, 0)
        except ProcessLookupError:
            return True
    return False


class Claim:
    """This process's claim on a folder. `flocked` says whether it holds the system's lock too."""

    def __init__(self, folder: Path, flocked: bool) -> None:
        self.flocked = flocked
        self.path = folder / f"writer-{uuid.uuid4().hex[:12]}-{flocked:d}-{os.getpid()}-{_host()}"

    def check(self) -> None:
        """Raise an OSError if another writer has removed the claim."""
        if not self.path.exists():
            raise OSError(errno.EBUSY, f"another process has taken over {str(self.path.parent)!r}")

    def renew(self, stop: threading.Event) -> None:
        """Keep the claim's time fresh until `stop` is set."""
        while not stop.wait(RENEW_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(self.path)

    def outlast(self, other: Path) -> None:
        """Remove another claim once it has lapsed, or raise `Taken` if its writer is alive.

        Ages go by the file system's clock, since the clocks of hosts differ.
        """
        _, _, flocked, pid, host = other.name.split("-", 4)
        here = host == _host() and os.name == "posix"
        with contextlib.suppress(FileNotFoundError):
            if not (here and _is_gone(int(pid))):
                # A writer on this host would have kept the lock from us, so its number has passed to another process.
                number_reused = here and self.flocked and flocked == "1"
                lapse = MISSED_RENEWALS * RENEW_SECONDS if number_reused else LAPSE_SECONDS
                renewed = other.stat().st_mtime
                wait = min(lapse - (self.path.stat().st_mtime - renewed), lapse)
                for _ in range(math.ceil(10 * wait)):
                    time.sleep(0.1)
                    with open(other, "rb") as file:  # Opening the file makes NFS ask its server.
                        if (here and not number_reused) or os.fstat(file.fileno()).st_mtime != renewed:
                            raise Taken(other)
            other.unlink()


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[Claim]:
    """Be the only writer in a folder for the length of the block, or raise `Taken`."""
    with _flocked(folder / "lock") as flocked:
        claim = Claim(folder, flocked)
        stop = threading.Event()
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
