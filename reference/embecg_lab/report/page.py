"""The report as one HTML file that needs no network."""

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from embecg import __version__
from embecg_lab.errors import require
from embecg_lab.files import written_whole
from embecg_lab.report.plots import Episode, Section
from embecg_lab.report.sections import findings, headline, left_out, sections_of, title_of
from embecg_lab.report.stages import stages_of
from embecg_lab.report.store import Store
from embecg_lab.report.subject import Subject, clock, duration
from embecg_lab.report.trace import trace_of
from embecg_lab.settings import METHOD_KINDS, method_name

_SCRIPTS = ("store.js", "view.js", "paper.js", "trace.js", "stages.js", "main.js")
_MOST_ROWS = 500
_LONGEST_FACT = 120  # letters


def plotting_library() -> str:
    require("plotly", "report")
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def write_page(subject: Subject, path: Path, start: float, stage_seconds: float, raw: bool) -> None:
    sections = sections_of(subject.analysis)
    scripts = [plotting_library(), "\n".join(map(_static, _SCRIPTS))]
    # Nothing else may run, and nothing may be fetched, whatever a file's text holds.
    digests = (base64.b64encode(hashlib.sha256(one.encode()).digest()).decode() for one in scripts)
    top = Template(_static("report.html")).substitute(
        scripts=" ".join(f"'sha256-{digest}'" for digest in digests),
        style=_static("report.css"),
        version=__version__,
        name=escape(subject.record.name),
        facts=_folded(_facts(subject)),
        headline=_pairs(headline(subject), "figures"),
        findings=_buttons(findings(subject.analysis), "findings"),
        links="".join(f'<a href="#{name}">{title_of(name)}</a>' for name in sections),
        sections="\n".join(_section(name, section) for name, section in sections.items()),
        left_out=_left_out(left_out(subject.analysis)),
        methods=_pairs(_methods(subject), "facts"),
    )
    with written_whole(path) as scratch, scratch.open("wb") as file:
        file.write(top.encode(errors="replace"))  # a file's name need not be valid text
        store = Store(file)
        data = {
            "start": start,
            "raw": raw,
            "trace": trace_of(subject, sections, store),
            "stages": stages_of(subject, start, stage_seconds, store),
            "plots": {name: section.plots for name, section in sections.items()},
        }
        text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
        file.write(f'<script type="application/json" id="data">{text}</script>\n'.encode())
        file.writelines(f"<script>{script}</script>\n".encode() for script in scripts)


def _static(name: str) -> str:
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


def _facts(subject: Subject) -> dict[str, str]:
    record, leads = subject.record, subject.analysis.leads
    facts = {"Lead": record.lead, "Rate": f"{record.fs:g} Hz", "Length": duration(subject.seconds)}
    if len(leads) > 1:
        facts["Beats from"] = ", ".join(leads)
    given = {name.capitalize(): text for name, text in record.facts.items()}
    return facts | {name: text for name, text in given.items() if name not in facts}


def _methods(subject: Subject) -> dict[str, str]:
    settings = subject.settings
    methods = {kind.title(): method_name(kind, getattr(settings, kind)) for kind in METHOD_KINDS}
    return methods | {
        "Mains": _mains(settings.mains, subject.analysis.mains),
        "Gain": str(settings.gain),
        "Analysed at": f"{subject.signal.fs} Hz",
        "Target": subject.analysis.target,
    }


def _mains(chosen: int | str, found: int | None) -> str:
    if chosen == "auto":
        return f"{found} Hz, found" if found else "none found"
    return f"{chosen} Hz" + (
        f", but the hum is at {found} Hz" if found not in (None, chosen) else ""
    )


def _pairs(pairs: dict[str, str], style: str) -> str:
    items = (f"<div><dt>{escape(a)}</dt><dd>{escape(b)}</dd></div>" for a, b in pairs.items())
    return f'<dl class="{style}">{"".join(items)}</dl>'


def _folded(facts: dict[str, str]) -> str:
    """A header may hold a whole case history, which would push the trace out of sight."""
    short = {name: text for name, text in facts.items() if len(text) <= _LONGEST_FACT}
    return _pairs(short, "facts") + "".join(
        f"<details><summary>{escape(name)}</summary>{escape(text)}</details>"
        for name, text in facts.items()
        if name not in short
    )


def _section(name: str, section: Section) -> str:
    note = f'<p class="note">{escape(section.note)}</p>' if section.note else ""
    return (
        f'<section id="{name}"><h2>{title_of(name)}</h2>{_pairs(section.figures, "figures")}{note}'
        f'<div class="plots"></div>{_episodes(section.episodes)}</section>'
    )


def _episodes(episodes: list[Episode]) -> str:
    longest = sorted(sorted(episodes, key=lambda one: one.start - one.stop)[:_MOST_ROWS])
    more = len(episodes) - len(longest)
    return _buttons(
        longest, "episodes", f'<span class="note">and {more:,} more</span>' * (more > 0)
    )


def _buttons(episodes: list[Episode], style: str, after: str = "") -> str:
    buttons = "".join(
        f'<button data-from="{start:.3f}" data-to="{stop:.3f}"><time>{clock(start)}</time> '
        f"{escape(text)}{f' <i>{duration(stop - start)}</i>' * (stop > start)}</button>"
        for start, stop, text in episodes
    )
    return f'<div class="{style}">{buttons}{after}</div>' if buttons else ""


def _left_out(reasons: dict[str, str]) -> str:
    if not reasons:
        return ""
    return f'<section id="left-out"><h2>Without a result</h2>{_pairs(reasons, "reasons")}</section>'
