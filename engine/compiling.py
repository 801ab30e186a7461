"""numba will not start without a folder for what it compiles. Importing this makes sure of one."""

import atexit
import logging
import shutil
import tempfile

import numba

try:
    numba.njit(cache=True)(lambda: None)
except RuntimeError:
    folder = tempfile.mkdtemp(prefix="macroscape-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    vars(numba.config)["CACHE_DIR"] = folder
    logging.getLogger("macroscape").warning(
        "Neither the install folder nor the home folder can be written, so the engine compiles "
        "at every start. Set NUMBA_CACHE_DIR to a folder that can."
    )
