"""Writing files so that a failure leaves the old file, never half a new one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from arcproof.core.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A draft beside the file, which replaces the file if the block succeeds."""
    try:
        if Path(path).exists() and not Path(path).is_file():  # a device or pipe cannot be replaced
            yield Path(path)
            return
        final = Path(path).resolve()
        draft = final.with_name(f".{secrets.token_hex(6)}{final.suffix}")
        try:
            draft.touch()
            yield draft
            if final.exists():
                draft.chmod(final.stat().st_mode)
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from None


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def require_writable(path: PathLike) -> None:
    """Fail before a long solve rather than after it."""
    folder = Path(path).resolve().parent
    if Path(path).is_dir():
        raise InputError(f"cannot write {os.fspath(path)}: it is a folder")
    if not folder.is_dir():
        raise InputError(f"cannot write {os.fspath(path)}: its folder does not exist")
