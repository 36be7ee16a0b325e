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

_guard: "subprocess.Popen[bytes] | None" = None
_guard_lock = threading.Lock()


def _detached() -> dict[str, Any]:
    """A group of its own: Ctrl-C then reaches only us, and we decide what to end."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def start(arguments: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    _tell_guard("")  # it must be listening before there is anything to lose
    process = subprocess.Popen(arguments, **_detached(), **options)
    _tell_guard(f"+{process.pid}")
    return process


def stop(process: "subprocess.Popen[bytes]") -> None:
    """End a process from `start`, and whatever it left running."""
    _kill_tree(process.pid, alive=process.poll() is None)
    process.wait()
    _tell_guard(f"-{process.pid}")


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
        if _guard is None:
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
            _guard.wait(5)


def _forget_guard() -> None:
    """A forked child must not hold the guard's input open."""
    global _guard, _guard_lock
    _release_guard()
    _guard, _guard_lock = None, threading.Lock()


def _stand_guard() -> None:
    watched: set[int] = set()
    for line in sys.stdin:
        if line.strip():
            (watched.add if line[0] == "+" else watched.discard)(int(line[1:]))
    for root in watched:
        _kill_tree(root, alive=True)


if __name__ == "__main__":
    _stand_guard()
else:
    atexit.register(_release_guard)
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=_forget_guard)
