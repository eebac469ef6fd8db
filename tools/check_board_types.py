"""Type-checks board code against each port's MicroPython stubs, instead of CPython's.

The ports' stubs have the same module names, so each is installed into a folder of its own.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
STDLIB = "micropython-stdlib-stubs==1.29.0.post2"
PORTS = {
    "rp2": "micropython-rp2-rpi-pico-w-stubs==1.25.*",  # the board with the most modules
    "esp32": "micropython-esp32-stubs==1.25.0.post5",
}


def stubs_of(port: str) -> Path:
    folder = ROOT / "build" / "stubs" / port
    wanted, installed = f"{STDLIB} {PORTS[port]}", folder / "installed.txt"
    if not installed.is_file() or installed.read_text() != wanted:
        options = ["--quiet", "--disable-pip-version-check", "--no-deps", "--upgrade"]
        command = [sys.executable, "-m", "pip", "install", *options, "--target", str(folder)]
        subprocess.run([*command, *wanted.split()], check=True)
        installed.write_text(wanted)
    return folder


def check(port: str) -> int:
    stubs = stubs_of(port)
    options = [
        "--config-file=",
        "--strict",
        "--no-site-packages",
        "--no-error-summary",
        f"--custom-typeshed-dir={stubs}",
        f"--cache-dir={stubs.parent / f'{port}-cache'}",
    ]
    sources = ["embecg", "firmware/embecg_board", "firmware/main.py"]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *options, *sources],
        cwd=ROOT,
        env=os.environ | {"MYPYPATH": str(stubs)},
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    # The stubs have faults of their own. Only a status of 2 means that mypy could not go on.
    lines = done.stdout.splitlines()
    ours = [line for line in lines if done.returncode > 1 or not line.startswith("build")]
    failed = done.returncode > 1 or any(": error: " in line for line in ours)
    print(*ours, f"{port}: board code {'FAILS' if failed else 'passes'}", sep="\n")
    return int(failed)


if __name__ == "__main__":
    sys.exit(max(check(port) for port in PORTS))
