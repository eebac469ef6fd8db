"""The C compilers that tests use."""

import subprocess

import pytest

from embecg_lab.toolchain.c.compiler import host_compilers

STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
SANITISED = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def build(folder, *options, compiler=None):
    """Compiles every .c file in `folder` without a warning, and returns what it made."""
    if not (compiler or host_compilers()):
        pytest.skip("needs a C compiler")
    sources = sorted(path.name for path in folder.glob("*.c"))
    command = [*(compiler or host_compilers()[0]), *STRICT, *options, *sources, "-o", "made"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return folder / "made"


def output_of(program, text=""):
    done = subprocess.run([program], input=text, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done
