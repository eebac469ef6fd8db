"""A program or script that was written against a release keeps working."""

import runpy
import shlex
import sys
from dataclasses import fields
from importlib import import_module
from importlib.util import find_spec
from pkgutil import resolve_name

import pytest

from embecg_lab._moved import MOVED
from embecg_lab.cli import COMMANDS
from embecg_ref.generator import SHAPES
from released import RELEASES, interface, stored

# These defaults follow the best that there is. Whoever needs the old one names it.
FREE_DEFAULTS = {"mains", "detector", "delineator"}
PAGES = [
    pytest.param(page, code, id=f"{release.name}-{page}")
    for release in RELEASES
    for page, code in stored(release, "manual.json")["examples"].items()
]


@pytest.fixture(scope="module")
def python(release):
    return stored(release, "python.json")


def broken_calls(old, today):
    """Each is [name, kind] or [name, kind, default]."""
    order = [name for name, *_ in today]
    now = {name: rest for name, *rest in today}
    for place, (name, kind, *default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
            continue
        new_kind, *new_default = now.pop(name)
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is {new_kind}"
        elif kind.startswith("POSITIONAL") and order.index(name) != place:
            yield f"{name} has moved"
        elif default and not new_default:
            yield f"{name} is required"
        elif default and is_another_default(name, *default, *new_default):
            yield f"{name} defaults to {new_default[0]}"
    for name, (kind, *default) in now.items():
        if not default and not kind.startswith("VAR"):
            yield f"{name} is new and required"


def is_another_default(name, old, today):
    """None stands for a default that is settled later, or that is no plain value."""
    return name not in FREE_DEFAULTS and None not in (old, today) and old != today


@pytest.mark.parametrize(("page", "code"), PAGES)
def test_the_manuals_examples_run(page, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(code, page, "exec"), {})


def test_the_manuals_names_take_the_same_calls(python):
    broken = []
    for name, old in python["names"].items():
        today = interface.parameters(name)
        broken += [f"{name}: {why}" for why in broken_calls(old or [], today or [])]
    assert broken == []


def test_results_keep_their_attributes(python):
    for name, old in python["results"].items():
        result = resolve_name(name)
        assert set(old) <= {field.name for field in fields(result)} | set(dir(result))


def test_methods_and_shapes_keep_their_names_options_and_fields(python):
    today = interface.methods()
    for name, old in python["methods"].items():
        assert list(broken_calls(old["parameters"], today[name]["parameters"])) == [], name
        assert set(old["fields"]) <= set(today[name]["fields"]), name
    assert set(python["shapes"]) <= set(SHAPES)


def test_beat_fields_and_span_kinds_keep_their_numbers(python):
    today = interface.beat_constants()
    for name, old in python["beats"].items():
        assert (list(today[name][: len(old)]) if isinstance(old, list) else today[name]) == old


def test_every_host_module_imports_by_its_old_name(python):
    assert [name for name in python["modules"] if not find_spec(name)] == []
    for old, new in MOVED.items():
        assert import_module(f"embecg_lab.{old}") is import_module(f"embecg_lab.{new}")


def test_a_moved_module_still_runs_as_a_script(capsys, monkeypatch):
    name = "embecg_lab.audit.format_page"
    monkeypatch.delitem(sys.modules, name, raising=False)
    runpy.run_module(name, run_name="__main__")
    assert "notch/tracking" in capsys.readouterr().out


def broken_flag(flag, old, action):
    today = interface.described(action)
    nargs = old.get("nargs"), today.get("nargs")
    if nargs[0] != nargs[1] and nargs not in {(None, "?"), (None, "+"), (None, "*"), ("+", "*")}:
        yield "takes another number of values"
    if old.get("repeats") and not today.get("repeats"):
        yield "cannot be repeated"
    if is_another_default(flag.lstrip("-"), old.get("default"), today.get("default")):
        yield f"defaults to {today['default']}"
    if today.get("closed") and not old.get("closed"):
        yield f"takes only {today['takes']}"
    yield from (f"refuses {x}" for x in old.get("takes", ()) if not interface.takes(action, x))


def test_every_command_keeps_its_flags(release):
    broken = []
    for command, old in stored(release, "flags.json").items():
        assert command in COMMANDS
        today = interface.actions(command)
        broken += [f"{command} {flag} is gone" for flag in old.keys() - today.keys()]
        for flag, now in today.items():
            if interface.described(now).get("required") and not old.get(flag, {}).get("required"):
                broken.append(f"{command} {flag} is required")
            if flag in old:
                broken += [f"{command} {flag} {why}" for why in broken_flag(flag, old[flag], now)]
    assert broken == []


def test_the_manuals_command_lines_parse(release):
    for line in stored(release, "manual.json")["commands"]:
        _, command, *arguments = shlex.split(line)
        _, unknown = interface.parser_of(command).parse_known_args(arguments)
        assert unknown == [], line
