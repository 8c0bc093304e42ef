"""The output folder. A build holds it alone, puts files in whole, and never destroys one that it did not make."""

import errno
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from adam.files import write_whole
from adam.problems import InputError, report
from tlf.building import hashing

#: The build's own working files: its lock, its memory, and what it keeps to save work next time.
PRIVATE = ".tlf"
SET_ASIDE = "set-aside"


def private(kind: str, number: str) -> str:
    """The name of something that is kept of an output for later steps and commands."""
    return f"{PRIVATE}/{kind}/{number}"


class OutFolder:
    """`ours` has the hash of each file that an earlier build made, by its name within the folder. `inputs` are the files
    that this build reads, and so must never replace."""

    def __init__(self, path: Path, ours: dict[str, str], inputs: set[Path]) -> None:
        self.path, self.staging = path, path / PRIVATE / "staging"
        self._inputs, self._resolved = inputs, path.resolve()
        #: Files that someone is working in, and that stay although they are out of date.
        self.spared: set[str] = set()
        self._journal = path / PRIVATE / "journal"
        self._ours = set(ours.items())
        with suppress(OSError, ValueError):  # what a build that was killed had put in place
            lines = (line.partition(" ") for line in self._journal.read_text("utf-8").splitlines())
            self._ours |= {(name, digest) for digest, _, name in lines}
        shutil.rmtree(self.staging, ignore_errors=True)

    @property
    def made(self) -> set[str]:
        return {name for name, _ in self._ours}

    def is_ours(self, name: str) -> bool:
        return (name, hashing.of_file(self.path / name)) in self._ours

    def own(self, name: str) -> None:
        """The file that is there now was made by a build."""
        self._ours.add((name, hashing.of_file(self.path / name)))

    def locate(self, name: str) -> Path:
        path = self.path / name
        if not self._inside(path):
            raise InputError(f"{path} leads outside the output folder, and is left alone.")
        return path

    def write(self, name: str, content: bytes) -> str:
        staged = self.staging / "file"
        try:
            write_whole(staged, content)
        except InputError as error:
            raise InputError(str(error).replace(str(staged), str(self.path / name))) from None
        return self.publish(name, staged, hashing.of_bytes(content))

    def publish(self, name: str, staged: Path, digest: str = "") -> str:
        """Moves a finished file into place, and gives its hash."""
        path, digest = self.locate(name), digest or hashing.of_file(staged)
        if path.resolve() in self._inputs:
            raise InputError(f"{path} is an input of this build, and is not written over. Choose another --out.")
        with _explained(path, "written"):
            if (present := hashing.of_file(path)) != digest:
                self._protect(name, present)
                path.parent.mkdir(parents=True, exist_ok=True)
                with self._journal.open("a", encoding="utf-8") as journal:
                    journal.write(f"{digest} {name}\n")
                staged.replace(path)
        self._ours.add((name, digest))
        return digest

    def remove(self, name: str) -> None:
        path = self.path / name
        if self._inside(path) and path.is_file() and path.resolve() not in self._inputs and name not in self.spared:
            self._protect(name, hashing.of_file(path))
            with _explained(path, "removed, and is out of date"):
                path.unlink(missing_ok=True)

    def settle(self, listed: set[str]) -> None:
        """The manifest now lists these. The journal keeps only what could not be removed, for the next build to."""
        left = [
            f"{digest} {name}\n"
            for name, digest in sorted(self._ours)
            if name not in listed and self._inside(self.path / name) and hashing.of_file(self.path / name) == digest
        ]
        if left:
            write_whole(self._journal, "".join(left))
        else:
            self._journal.unlink(missing_ok=True)
        shutil.rmtree(self.staging, ignore_errors=True)

    def _inside(self, path: Path) -> bool:
        return ".." not in path.parts[len(self.path.parts) :] and path.parent.resolve().is_relative_to(self._resolved)

    def _protect(self, name: str, present: str) -> None:
        """A file that someone has edited or put here is moved out of the way rather than lost."""
        if present and (name, present) not in self._ours and not name.startswith(f"{PRIVATE}/"):
            path = self.path / name
            aside = self.locate(f"{SET_ASIDE}/{path.stem}.{present[:8]}{path.suffix}")
            with _explained(path, "moved aside"):
                aside.parent.mkdir(exist_ok=True)
                path.replace(aside)
            report("warning", f"{name} was edited, or was not made by a build. It is now {SET_ASIDE}/{aside.name}.")


@contextmanager
def _explained(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = " If it is open in Word or Excel, close it." if isinstance(error, PermissionError) else ""
        raise InputError(f"{path} could not be {verb}: {error.strerror or error}.{remedy}") from error


@contextmanager
def locked(out: Path, waiting: Callable[[], None]) -> Iterator[None]:
    """Waits for any other build of this folder. The system frees the lock when its process ends, however it ends."""
    if (out / PRIVATE).is_symlink():
        raise InputError(f"{out / PRIVATE} is a link, and could lead outside the output folder. Remove it.")
    with _explained(out, "used as the output folder"):
        (out / PRIVATE).mkdir(parents=True, exist_ok=True)
        handle = os.open(out / PRIVATE / "lock", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        with _explained(out, "locked"):
            if not _lock(handle):
                waiting()
                while not _lock(handle):
                    time.sleep(0.2)
        yield
    finally:
        os.close(handle)


def _lock(handle: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EAGAIN, errno.EDEADLK):
            raise
        return False
    return True
