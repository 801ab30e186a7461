"""The decorator that compiles numerical kernels with numba, and the folder that keeps them.

numba is slow to import and slower to compile, so nothing touches it until a kernel is called. A
kernel may also name what to run `meanwhile`: plain NumPy that gives the same numbers. A server
draws its first page with those, between `defer` and `catch_up`.

numba notices an edit to a kernel's own file, but not to a function that the kernel calls from
another. So the folder is named after the source of every module that declares a kernel.
"""

import atexit
import logging
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, update_wrapper
from pathlib import Path
from typing import Any, Literal, TypeVar, overload

import platformdirs

from engine.core.errors import MacroscapeError
from engine.core.files import ENGINE, check_writable, source_hash
from engine.core.lazy import lazy

Function = TypeVar("Function", bound=Callable[..., Any])

wanted = threading.Event()  # set once there is no more to gain by deferring
_declaring = threading.Lock()
_deferring = threading.Event()
_owed: dict["Kernel", tuple[Any, ...]] = {}  # each kernel that was put off, and its arguments


@cache
def kernel_folder() -> str:
    """In NUMBA_CACHE_DIR, beside the source, or in the user's cache: the first that is writable."""
    name, beside = f"macroscape-{source_hash(ENGINE, '@compiled')[:16]}", ENGINE / "__pycache__"
    for outdated in set(beside.glob("macroscape-*")) - {beside / name}:
        shutil.rmtree(outdated, ignore_errors=True)
    user_cache = platformdirs.user_cache_path("macroscape", appauthor=False) / "kernels"
    for parent in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), beside, user_cache)):
        with suppress(OSError, MacroscapeError):
            (folder := Path(str(parent), name)).mkdir(parents=True, exist_ok=True)
            check_writable(folder / "kernel")
            return str(folder)
    logging.getLogger("macroscape").warning(
        "Neither the install folder nor the home folder can be written, so the engine compiles "
        "at every start. Set NUMBA_CACHE_DIR to a folder that can."
    )
    temporary = tempfile.mkdtemp(prefix="macroscape-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return temporary


class Kernel:
    """A function that becomes numba's dispatcher when it is first called, or asked about."""

    def __init__(self, function: Any, meanwhile: Any, options: dict[str, Any]) -> None:
        self.py_func, self.options = function, options
        self.meanwhile = function if meanwhile == "itself" else meanwhile
        update_wrapper(self, function)

    @lazy
    def dispatcher(self) -> Any:
        """Other libraries' kernels stay in their own folders."""
        wanted.set()
        with _declaring:
            import numba

            config = vars(numba.config)
            theirs, config["CACHE_DIR"] = config["CACHE_DIR"], kernel_folder()
            try:
                return numba.njit(self.py_func, nogil=True, cache=True, **self.options)
            finally:
                config["CACHE_DIR"] = theirs

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if self.meanwhile and _deferring.is_set():
            _owed.setdefault(self, arguments)
            return self.meanwhile(*arguments, **named)
        return self.dispatcher(*arguments, **named)

    def __getattr__(self, name: str) -> Any:
        """This is also how numba, compiling one kernel, learns the type of another."""
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.dispatcher, name)

    def __reduce__(self) -> str:
        return str(self.py_func.__qualname__)

    @property
    def is_kept(self) -> bool:
        """Whether the folder holds a compiled form of it."""
        module = self.py_func.__module__.rpartition(".")[2]
        return any(Path(kernel_folder()).glob(f"*/{module}.{self.py_func.__name__}-*.nbc"))


@overload
def compiled(function: Function) -> Function: ...
@overload
def compiled(
    *, meanwhile: Callable[..., Any] | Literal["itself"] | None = None, **options: Any
) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, *, meanwhile: Any = None, **options: Any) -> Any:
    """`numba.njit`, cached on disk and free of the GIL.

    While compiling is deferred, `meanwhile` runs in its place. That is "itself" for a kernel that
    is quick enough in Python. It must agree to within the kernel's own error.
    """
    if function is None:
        return partial(compiled, meanwhile=meanwhile, **options)
    return Kernel(function, meanwhile, options)


def defer() -> None:
    """Do without the compiler wherever a kernel can, until `catch_up`."""
    _deferring.set()


def catch_up() -> None:
    """Load the kernels that were put off, and use them from now on.

    Compiling would hold the GIL for many seconds, so another process does any that is needed.
    """
    owed = list(_owed.items())
    if missing := [call for call in owed if not call[0].is_kept]:
        script = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as jit; jit._assist()"
        with (
            suppress(OSError),
            subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as helper,
        ):
            assert helper.stdin
            pickle.dump(missing, helper.stdin)
            helper.stdin.flush()
            helper.wait()
    try:
        for kernel, arguments in owed:
            kernel.dispatcher(*arguments)
    finally:
        _deferring.clear()
        _owed.clear()


def _assist() -> None:
    """Compile the calls on standard input, at low priority. It closes if the server stops."""
    if hasattr(os, "nice"):
        os.nice(10)
    with suppress(KeyboardInterrupt, EOFError, pickle.UnpicklingError):
        calls = pickle.load(sys.stdin.buffer)
        threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
        for kernel, arguments in calls:
            kernel(*arguments)
