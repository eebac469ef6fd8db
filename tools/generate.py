"""Rewrites all that follows from the layouts and the list of files: each board file's block of
constants, package.json and docs/formats.md."""

import subprocess
import sys
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = (ROOT / "embecg", ROOT / "firmware" / "embecg_board")


def board_files() -> dict[str, Path]:
    return {
        file.relative_to(package.parent).as_posix(): file
        for package in PACKAGES
        for file in sorted(package.rglob("*.py"))
    }


def write_constants() -> None:
    # Empty packages stand in for the real ones, which may not import until their constants exist.
    for path, file in board_files().items():
        if file.name == "__init__.py":
            package = ModuleType(path.removesuffix("/__init__.py").replace("/", "."))
            package.__path__ = [str(file.parent)]
            sys.modules[package.__name__] = package
    from embecg_lab.toolchain.layouts import with_constants

    for path, file in board_files().items():
        source = file.read_text(encoding="utf-8")
        if (current := with_constants(path, source)) != source:
            file.write_text(current, encoding="utf-8")
            print("wrote", file.relative_to(ROOT))


def main() -> None:
    try:
        write_constants()
    except ValueError as error:
        sys.exit(str(error))
    subprocess.run([sys.executable, ROOT / "tools" / "package_json.py"], check=True)
    page = subprocess.check_output(
        [sys.executable, "-m", "embecg_lab.audit.presenting.format_page"]
    )
    (ROOT / "docs" / "formats.md").write_bytes(page)


if __name__ == "__main__":
    main()
