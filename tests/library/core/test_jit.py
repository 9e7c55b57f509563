import os
import subprocess
import sys

PROGRAM = "from dynsparse._core.hashing import mix; print(mix(1))"


def test_the_first_compilation_says_so_and_the_next_run_is_quiet(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True
        )
        for _ in range(2)
    )
    assert "compiling kernels" in first.stderr
    assert (second.stdout, second.stderr) == (first.stdout, "")


def test_a_kernel_runs_where_nothing_can_be_cached():
    from dynsparse._core.jit import kernel

    namespace = {}
    exec(compile("def double(x): return 2 * x", "/nowhere/at/all.py", "exec"), namespace)
    assert kernel(namespace["double"])(21) == 42
