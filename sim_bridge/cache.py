"""Generated files that are kept between runs. Deleting the folder loses nothing but time."""

import atexit
import functools
import hashlib
import importlib.util
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

LAYOUT = "v1"


def digest(*parts: object) -> str:
    """A short name for these values."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@functools.cache
def code_digest(*modules: str) -> str:
    """Changes with these modules' files. A package stands for all the code and models in it."""
    paths = []
    for spec in map(importlib.util.find_spec, modules):
        assert spec and spec.origin
        origin = Path(spec.origin)
        paths += sorted(origin.parent.rglob("*")) if spec.submodule_search_locations else [origin]
    return digest([file_digest(path) for path in paths if path.suffix in (".py", ".onnx")])


@functools.cache
def cache_root() -> Path:
    """`rsu-advisory` in the user's cache folder or, where that is read-only, a temporary one."""
    try:
        root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "rsu-advisory" / LAYOUT
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError, RuntimeError:
        root = Path(tempfile.mkdtemp(prefix="rsu-cache-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root.resolve()


def cached_folder(name: str, fill: Callable[[Path], None]) -> Path:
    """The folder of this name, filled on first use. Other processes see all of it or nothing."""
    folder = cache_root() / name
    if not folder.is_dir():
        draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=cache_root()))
        try:
            fill(draft)
            draft.rename(folder)
        except OSError:
            if not folder.is_dir():  # Otherwise another process got there first.
                raise
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return folder
