"""Copies of the library's source with a fault put in."""

from embecg_lab.targets.integer import replay_sources


def planted(path, old, new):
    sources = replay_sources()
    text = sources[f"lib/embecg/{path}"]
    assert old in text, f"{path} has changed: plant the fault anew"
    return sources | {f"lib/embecg/{path}": text.replace(old, new, 1)}
