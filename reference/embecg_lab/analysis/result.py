"""The results of one record."""

from dataclasses import dataclass, field

from embecg_lab.beat_table import BeatTable
from embecg_lab.signal import Span
from embecg_ref.analysis.af_episodes import AfSummary
from embecg_ref.analysis.apnea import Apnea
from embecg_ref.analysis.breathing import Breathing
from embecg_ref.analysis.clusters import Clusters
from embecg_ref.analysis.qt_summary import QtDispersion, QtSummary
from embecg_ref.analysis.rhythm.summary import RhythmSummary
from embecg_ref.analysis.st_episodes import StSummary
from embecg_ref.analysis.turbulence import Turbulence
from embecg_ref.analysis.variability import Spectrum, Variability
from embecg_ref.analysis.vcg import TLoop


@dataclass
class Analysis:
    """Times are sample numbers of the input.

    A module's result is None if it was not chosen, or if `skipped` or `failed` says why.
    """

    record: str
    leads: list[str]  # those that the beats were found or measured in
    fs: float
    samples: int
    target: str
    beats: BeatTable = field(repr=False)
    spans: list[Span]
    facts: dict[str, str] = field(default_factory=dict)
    beats_from: str | None = None  # an annotator, or "intervals"

    labels: dict[str, int] | None = None
    clusters: Clusters | None = None
    clusters_em: Clusters | None = None
    hrv: Variability | None = None
    spectrum: Spectrum | None = None
    af: AfSummary | None = None
    af_markov: AfSummary | None = None
    st: StSummary | None = None
    qt: QtSummary | None = None
    qt_dispersion: QtDispersion | None = None
    turbulence: Turbulence | None = None
    respiration: Breathing | None = None
    respiration_axis: Breathing | None = None
    apnea: Apnea | None = None
    apnea_threshold: Apnea | None = None
    vcg: TLoop | None = None

    skipped: dict[str, str] = field(default_factory=dict)  # too little data, by module
    failed: dict[str, str] = field(default_factory=dict)
    mains: int | None = None  # the frequency of the hum that was found, in Hz
    rhythm: RhythmSummary | None = None
