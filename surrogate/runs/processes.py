"""Starting processes that cannot outlive us, and ending them with all their children.

Every call that depends on the operating system is here. Run as a script, this file is the guard: it
is told of each process that we start, and ends those that are left when its input closes, which
happens however we die.
"""

import atexit
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

_GUARD_EXIT_SECONDS = 5

_guard: "subprocess.Popen[bytes] | None" = None
_guard_lock = threading.Lock()
_guarded: set[int] = set()


def _detached() -> dict[str, Any]:
    """A group of its own: Ctrl-C then reaches only us, and we decide what to end."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def start(arguments: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    _tell_guard("")  # it must be listening before there is anything to lose
    process = subprocess.Popen(arguments, **_detached(), **options)
    guard(process.pid)
    return process


def stop(process: "subprocess.Popen[bytes]") -> None:
    """End a process from `start`, and whatever it left running."""
    _kill_tree(process.pid, alive=process.poll() is None)
    process.wait()
    unguard(process.pid)


def guard(process_id: int) -> None:
    """Have this process and its children ended if we die."""
    _guarded.add(process_id)
    _tell_guard(f"+{process_id}")


def unguard(process_id: int) -> None:
    _guarded.discard(process_id)
    _tell_guard(f"-{process_id}")


def is_suspended(process_id: int) -> bool:
    import psutil

    with suppress(psutil.Error):
        return psutil.Process(process_id).status() == psutil.STATUS_STOPPED
    return False


def how_it_ended(code: int) -> str:
    with suppress(ValueError):
        return f"signal {signal.Signals(-code).name}"
    return f"exit code {code}"


def _kill_tree(root: int, alive: bool) -> None:
    members = [root]
    if alive:
        import psutil

        with suppress(psutil.Error):
            parent = psutil.Process(root)
            family = [parent, *parent.children(recursive=True)]
            members = [member.pid for member in family]
            for member in family:
                with suppress(psutil.Error):
                    member.kill()
    # An orphan is nobody's child, but it is still in its parent's group.
    if sys.platform != "win32":
        for member_id in members:
            with suppress(OSError):
                os.killpg(member_id, signal.SIGKILL)


def _tell_guard(message: str) -> None:
    global _guard
    with _guard_lock:
        if _guard is None or _guard.poll() is not None:
            _release_guard()
            message = "\n".join([*(f"+{member}" for member in list(_guarded)), message])
            command = [sys.executable, "-P", __file__]
            silent = subprocess.DEVNULL
            _guard = subprocess.Popen(
                command,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=silent,
                stderr=silent,
                **_detached(),
            )
        if _guard.stdin is not None:
            with suppress(OSError, ValueError):
                _guard.stdin.write(f"{message}\n".encode())


def _release_guard() -> None:
    if _guard is not None and _guard.stdin is not None:
        _guard.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            _guard.wait(_GUARD_EXIT_SECONDS)


def _forget_guard() -> None:
    """A forked child must not hold the guard's input open."""
    global _guard, _guard_lock
    _release_guard()
    _guard = None
    _guard_lock = threading.Lock()
    _guarded.clear()


def _stand_guard() -> None:
    for name in ("SIGTERM", "SIGINT", "SIGHUP"):  # a signal to the whole job is when it is needed
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    watched: set[int] = set()
    for line in sys.stdin:
        if line.startswith("+"):
            watched.add(int(line[1:]))
        elif line.startswith("-"):
            watched.discard(int(line[1:]))
    for root in watched:
        _kill_tree(root, alive=True)


if __name__ == "__main__":
    _stand_guard()
else:
    atexit.register(_release_guard)
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=_forget_guard)
