"""The decorator that compiles numerical kernels with numba, and the folder that keeps them.

numba notices an edit to a kernel's own file, but not to a function that the kernel calls from
another. So the folder is named after the source of every module that declares a kernel.
"""

import atexit
import logging
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
import platformdirs

from engine.core.errors import MacroscapeError
from engine.core.files import ENGINE, check_writable, source_hash

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


@cache
def kernel_folder() -> str:
    """In NUMBA_CACHE_DIR, beside the source, or in the user's cache: the first that is writable."""
    name, beside = f"macroscape-{source_hash(ENGINE, '@compiled')[:16]}", ENGINE / "__pycache__"
    for outdated in set(beside.glob("macroscape-*")) - {beside / name}:
        shutil.rmtree(outdated, ignore_errors=True)
    user_cache = platformdirs.user_cache_path("macroscape", appauthor=False) / "kernels"
    for parent in filter(None, (vars(numba.config)["CACHE_DIR"], beside, user_cache)):
        with suppress(OSError, MacroscapeError):
            (folder := Path(parent, name)).mkdir(parents=True, exist_ok=True)
            check_writable(folder / "kernel")
            return str(folder)
    logging.getLogger("macroscape").warning(
        "Neither the install folder nor the home folder can be written, so the engine compiles "
        "at every start. Set NUMBA_CACHE_DIR to a folder that can."
    )
    temporary = tempfile.mkdtemp(prefix="macroscape-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return temporary


@overload
def compiled(function: Kernel) -> Kernel: ...
@overload
def compiled(**options: Any) -> Callable[[Kernel], Kernel]: ...
def compiled(function: Any = None, **options: Any) -> Any:
    """`numba.njit`, cached on disk and free of the GIL. Other libraries' kernels are not moved."""
    if function is None:
        return partial(compiled, **options)
    config = vars(numba.config)
    theirs, config["CACHE_DIR"] = config["CACHE_DIR"], kernel_folder()
    try:
        return numba.njit(function, nogil=True, cache=True, **options)
    finally:
        config["CACHE_DIR"] = theirs
