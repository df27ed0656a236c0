import platform
import subprocess
import sys

import pytest

_FAULTS_OF_A_SECOND_ARRAY = """
import resource, threading
from corridor.support.process import tune_process

def fill_twice():
    for _ in range(2):
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
        len(b"x" * 80_000_000)
    print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)

tune_process()
threading.Thread(target=fill_twice).start()
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is tuned")
def test_memory_that_a_thread_frees_is_used_again():
    command = [sys.executable, "-c", _FAULTS_OF_A_SECOND_ARRAY]
    faults = int(subprocess.run(command, capture_output=True, check=True).stdout)
    # Fresh memory would take 38 faults even in pages of 2 MB.
    assert faults < 20
