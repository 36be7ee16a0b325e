"""An external program as a simulator."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd

from surrogate.errors import InputError, SimulatorError, listing, warn
from surrogate.runs import processes
from surrogate.runs.array_readers import reader_of
from surrogate.runs.bytecode import digest_of
from surrogate.runs.capture import Capture, require_room
from surrogate.runs.carried_files import MAX_CARRIED_BYTES, Files, read_carried
from surrogate.runs.cells import as_cell
from surrogate.runs.checks import is_stochastic, require_installed
from surrogate.runs.fingerprint import content_digest, part_digests
from surrogate.runs.interruptions import PENDING_NOTE, ProgramError, StoppedError, outside_cause
from surrogate.runs.outputs import PartialResultError, read_outputs
from surrogate.runs.readers import STDOUT
from surrogate.runs.simulator import run_folder
from surrogate.runs.templates import Template
from surrogate.runs.values import Curve
from surrogate.space.space import Space, from_unit, to_columns
from surrogate.tables.files import FilePath, as_path, read_bytes

_STDERR = "_stderr.txt"
_TAIL_BYTES = 1500
_SCRIPT_SUFFIXES = (".py", ".sh", ".r", ".m", ".jl", ".pl", ".js", ".bat", ".ps1")


class Command:
    """Runs a program, with no shell, in a fresh folder for each run.

    Templates and files are read now, and travel to the workers.

    Args:
        arguments: the program and its arguments, which may hold {{name}} placeholders.
        templates: {name in the folder: path} of files with placeholders.
        outputs: for each output, a regular expression over the standard output, or a dict with one
            of regex, json and csv, and optionally file and pick. With axis, a second column, it is
            a curve. A dict with npy names a file that holds an array.
        files: support files and folders to copy as they are.
        stdin: a template or support file to feed to the program.
        env: environment variables to add.
        keep: whether to keep the folders of good runs too.

    Examples:
        >>> import sys
        >>> program = [sys.executable, "-c", "print('gain =', 2 * {{x}})"]
        >>> sg.Command(program, outputs={"gain": "gain = (.+)"})(x=1.5)
        {'gain': 3.0}
    """

    def __init__(
        self,
        arguments: Sequence[FilePath],
        templates: Files = None,
        outputs: Mapping[str, Any] | None = None,
        files: Files = None,
        stdin: str | None = None,
        env: Mapping[str, str] | None = None,
        keep: bool = False,
    ) -> None:
        if isinstance(arguments, str) or not isinstance(arguments, Sequence) or not arguments:
            raise InputError(
                f"Give the command as a list such as ['solver', 'deck.in'], not {arguments!r}. No"
                " shell is used."
            )
        if not isinstance(outputs, Mapping) or not outputs:
            raise InputError("A command needs outputs, such as {'gain': r'gain = (\\S+)'}.")
        self._readers = {name: reader_of(name, given) for name, given in outputs.items()}
        carried = read_carried(files)
        filled = read_carried(templates)
        self._files = {name: content for name, (_, content) in carried.items()}
        self._templates = {n: Template.from_bytes(c, str(path)) for n, (path, c) in filled.items()}
        self._executable = {
            n for n, (path, _) in (carried | filled).items() if os.access(path, os.X_OK)
        }
        program, *rest = map(str, arguments)
        self._is_carried = PurePath(program).as_posix() in carried | filled
        if not self._is_carried and PurePath(program).name != program:
            program = str(as_path(program).absolute())
        self._arguments = [Template(text, f"The argument {text!r}") for text in (program, *rest)]
        self._env = {
            name: Template(str(text), f"The variable {name}") for name, text in (env or {}).items()
        }
        if stdin is not None and stdin not in carried | filled:
            raise InputError(f"stdin must name one of the templates or files, not {stdin!r}.")
        self._stdin = stdin
        self._keep = keep
        self._digests = {
            name: content_digest(name, content)
            for name, (_, content) in (carried | filled).items()
            if not any(part == "__pycache__" or part[0] == "." for part in PurePath(name).parts)
        }

    def __repr__(self) -> str:
        return f"Command({[argument.text for argument in self._arguments]!r})"

    def __call__(self, /, **point: Any) -> dict[str, Any]:
        """Run the program once.

        Args:
            **point: a value for each placeholder.

        Returns:
            The outputs by name.
        """
        arguments = [argument.fill(point) for argument in self._arguments]
        folder = _claim(run_folder.get())
        try:
            self._prepare(folder, point)
            code = self._execute(arguments, folder, point)
            require_room(folder)
            if code:
                raise ProgramError(
                    f"{Path(arguments[0]).name} ended with {processes.how_it_ended(code)}", code
                )
            outputs = self._read(folder)
        except (SimulatorError, OSError, UnicodeError) as error:
            try:
                outside_cause(error)
            except StoppedError:
                shutil.rmtree(folder, ignore_errors=True)  # the run will be made again
                raise
            message = f"{str(error).rstrip('.')}. {_tail(folder)}Its files are in {folder}"
            if isinstance(error, PartialResultError):
                raise PartialResultError(message, error.outputs, error.unusable) from error
            raise SimulatorError(message) from error
        if not self._keep:
            shutil.rmtree(folder, ignore_errors=True)
        return outputs

    def _check_inputs(self, space: Space) -> bool:
        """Try every placeholder before any run. Returns whether the program takes a seed."""
        texts = [*self._arguments, *self._templates.values(), *self._env.values()]
        middle = to_columns(space, from_unit(space, np.full((1, len(space)), 0.5)))
        trial = {"seed": 1} | {name: column.item() for name, column in middle.items()}
        used = {name for text in texts for name, _ in text.fields(trial)}
        for text in texts:
            text.fill(trial)
        if unused := [name for name in space.names if name not in used]:
            warn(
                f"No placeholder of the command uses the input {listing(unused)}, so it has no"
                " effect."
            )
        return "seed" in used and "seed" not in space.names

    def _fingerprint(self) -> dict[str, str]:
        """A digest of each part. A project may move, so absolute paths count by their last name."""
        texts = [argument.text for argument in self._arguments]
        digests = self._digests | {f"output {n}": digest_of(r) for n, r in self._readers.items()}
        for path in map(Path, texts):
            if path.is_absolute() and path.suffix.lower() in _SCRIPT_SUFFIXES:
                with suppress(InputError, ValueError):
                    content = read_bytes(path, MAX_CARRIED_BYTES)
                    digests[path.name] = content_digest(path.name, content)
        if texts[0] == sys.executable:
            texts[0] = "python"
        variables = sorted((name, _portable(value.text)) for name, value in self._env.items())
        return digests | {
            "arguments": digest_of(*map(_portable, texts), self._stdin),
            "env": digest_of(variables),
        }

    def _check_installed(self) -> None:
        program = self._arguments[0].text
        path = self._env.get("PATH")
        if (
            not self._is_carried
            and "{{" not in program
            and not shutil.which(program, path=path.text if path else None)
        ):
            raise SimulatorError(
                f"The program {program!r} was not found. Install it, or give its full path."
            )

    def _prepare(self, folder: Path, point: Mapping[str, Any]) -> None:
        filled = {
            name: text.fill(point).encode(text.encoding) for name, text in self._templates.items()
        }
        for name, content in (self._files | filled).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
            if name in self._executable:
                (folder / name).chmod(0o755)

    def _execute(self, arguments: list[str], folder: Path, point: Mapping[str, Any]) -> int:
        program = str(folder / arguments[0]) if self._is_carried else arguments[0]
        env = os.environ | {name: text.fill(point) for name, text in self._env.items()}
        fed = Path(os.devnull) if self._stdin is None else folder / self._stdin
        (folder / STDOUT).write_bytes(b"")
        with fed.open("rb") as stdin, (folder / _STDERR).open("wb") as stderr:
            try:
                process = processes.start(
                    [program, *arguments[1:]],
                    cwd=folder,
                    env=env,
                    stdin=stdin,
                    stdout=subprocess.PIPE,
                    stderr=stderr,
                )
            except OSError as error:
                raise SimulatorError(
                    f"The program {program!r} cannot be started: {error.strerror}"
                ) from error
        try:
            assert process.stdout is not None
            capture = Capture(process.stdout, folder / STDOUT)
            code = process.wait()
        finally:
            processes.stop(process)
        capture.finish()
        return code

    def _read(self, folder: Path) -> dict[str, Any]:
        found = {}
        problems = []
        unusable: Sequence[str] = ()
        for name, reader in self._readers.items():
            try:
                found[name] = reader.read(folder)
            except StoppedError:
                raise
            except SimulatorError as error:
                problems.append(
                    f"The program ended with exit code 0, but output {name!r} cannot be read:"
                    f" {error}."
                )
        try:
            outputs = read_outputs(found, ()) if found else {}
        except PartialResultError as error:
            outputs = error.outputs
            unusable = error.unusable
            problems.append(str(error))
        if problems:
            raise PartialResultError(" ".join(problems), outputs, unusable)
        return {
            name: pd.Series(value.values, value.axis)
            if isinstance(value, Curve)
            else as_cell(value)
            for name, value in outputs.items()
        }


is_stochastic.register(Command, Command._check_inputs)
part_digests.register(Command, Command._fingerprint)
require_installed.register(Command, Command._check_installed)


def _portable(text: str) -> str:
    option, equals, value = text.rpartition("=")
    return f"{option}{equals}{PurePath(value).name}" if PurePath(value).is_absolute() else text


def _claim(wanted: Path | None) -> Path:
    try:
        if wanted is None:
            return Path(tempfile.mkdtemp(prefix="surrogate-run-"))
        wanted.parent.mkdir(parents=True, exist_ok=True)
        if wanted.exists():  # a second program in the same run
            return Path(tempfile.mkdtemp(dir=wanted))
        wanted.mkdir()
    except OSError as error:
        outside_cause(error)
        raise StoppedError(f"The run's folder cannot be made: {error}. {PENDING_NOTE}") from error
    return wanted


def _tail(folder: Path) -> str:
    """The end of the error output or, as many programs complain there, of the standard output."""
    for name, label in ((_STDERR, "error output"), (STDOUT, "output")):
        if (path := folder / name).is_file():
            with path.open("rb") as file:
                file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
                if text := file.read(_TAIL_BYTES).decode(errors="replace").strip():
                    return f"Its {label} ends:\n{text}\n"
    return ""
