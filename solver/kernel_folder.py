"""Where compiled kernels are kept. Asking loads neither NumPy nor numba."""

import hashlib
import os
from pathlib import Path

import platformdirs


def kernel_folder() -> Path:
    """Name it after all of the solver's code: numba misses an edit to a kernel's callee in another file."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    parent = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("corridor")
    return Path(parent, f"kernels-{digest.hexdigest()[:12]}")
