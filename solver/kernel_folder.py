"""Where compiled kernels are kept. Asking loads neither NumPy nor numba."""

import hashlib
import os
from pathlib import Path

import platformdirs

# numba notices edits to a kernel's own file only. These are the others that shape kernels.
_SHARED_SOURCES = ("jit.py", "lanes.py", "skew.py", "steady_matrix.py", "walls.py")


def kernel_folder() -> Path:
    digest = hashlib.sha256()
    for name in _SHARED_SOURCES:
        digest.update(Path(__file__).with_name(name).read_bytes())
    parent = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("corridor")
    return Path(parent, f"kernels-{digest.hexdigest()[:12]}")
