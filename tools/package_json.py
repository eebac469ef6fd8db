"""Rewrites package.json, from which `mpremote mip install` takes the library alone."""

import json
from pathlib import Path

from embecg import __version__
from embecg_lab.toolchain.sources import library_sources

ROOT = Path(__file__).resolve().parents[1]


def package_json() -> str:
    paths = sorted(path.removeprefix("lib/") for path in library_sources())
    urls = ",\n".join(f"    {json.dumps([path, path])}" for path in paths)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


if __name__ == "__main__":
    (ROOT / "package.json").write_text(package_json(), encoding="utf-8")
