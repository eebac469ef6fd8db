"""The annotated episodes that the default detector is fitted on: real, disturbed and generated."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import lfilter, resample_poly

from embecg_ref.generator import SHAPES, Noise, Rhythm, Shape, generate
from embecg_ref.setup import Floats

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"
NOISE_TEST_RECORDS = ("118", "119")
RATES = (100, 125, 200, 250, 300, 360, 500)


@dataclass(frozen=True)
class Episode:
    group: str
    name: str
    held_out: bool
    fs: int
    millivolts: Floats
    beats: Floats  # in seconds
    unscored: tuple[tuple[float, float], ...] = ()

    def part(self, start: float, seconds: float) -> "Episode":
        first = round(start * self.fs)
        beats = self.beats - first / self.fs
        return replace(
            self,
            millivolts=self.millivolts[first : first + round(seconds * self.fs)].copy(),
            beats=beats[(beats >= 0) & (beats < seconds)],
            unscored=(
                (-1, 0.1),
                (seconds - 0.1, np.inf),
                *((a - start, b - start) for a, b in self.unscored),
            ),
        )

    @property
    def seconds(self) -> float:
        return len(self.millivolts) / self.fs


def episodes(data: Path) -> Iterator[Episode]:
    rng = np.random.default_rng(0)
    noises = [wfdb.rdrecord(str(data / "nstdb" / name)).p_signal for name in ("em", "ma", "bw")]
    for first, second in _records(data):
        if first.group == "mitdb":
            yield first
        for lead in (first, second):
            if lead is second or lead.group != "mitdb":
                for _ in range(3):
                    yield _somewhere(lead, 90, rng)
            for _ in range(3 if lead is first else 1):
                if lead.name not in NOISE_TEST_RECORDS:
                    yield _with_noise(_varied(_somewhere(lead, 40, rng), rng), noises, rng)
                yield _disturbed(_varied(_somewhere(lead, 25, rng), rng), rng)
    yield from _short_records(data / "ludb", rng)
    for index in range(1000):
        made = _generated(index, rng)
        yield replace(_disturbed(made, rng), group="generated") if index % 3 == 0 else made


def _records(data: Path) -> Iterator[list[Episode]]:
    for group in ("mitdb", "qtdb", "cpsc2021"):
        for index, path in enumerate(sorted((data / group).glob("*.atr"))):
            if group == "qtdb" and (data / "mitdb" / f"{path.stem[3:]}.hea").exists():
                continue
            stem = str(path.with_suffix(""))
            record, notes = wfdb.rdrecord(stem), wfdb.rdann(stem, "atr")
            times, symbols = notes.sample / record.fs, np.array(notes.symbol)
            flutter = zip(times[symbols == "["], [*times[symbols == "]"], np.inf], strict=False)
            beats = times[np.isin(symbols, BEAT_SYMBOLS)]
            unscored = (*flutter, (beats[-1] + 0.5, np.inf))
            patient = int(path.stem.split("_")[1]) if group == "cpsc2021" else index
            held_out = path.stem in DS2 if group == "mitdb" else patient % 2 == 1
            yield [
                Episode(
                    name, path.stem, held_out, int(record.fs), np.nan_to_num(x), beats, unscored
                )
                for name, x in zip((group, f"{group} lead 2"), record.p_signal.T, strict=False)
            ]


def _short_records(folder: Path, rng: np.random.Generator) -> Iterator[Episode]:
    for index, path in enumerate(sorted(folder.glob("*.hea"))):
        stem = str(path.with_suffix(""))
        record = wfdb.rdrecord(stem)
        for lead in rng.permutation(12)[:6]:
            notes = wfdb.rdann(stem, record.sig_name[lead])
            beats = notes.sample[np.array(notes.symbol) == "N"] / record.fs
            if len(beats):
                unscored = ((-1, beats[0] - 0.3), (beats[-1] + 0.3, np.inf))
                signal = record.p_signal[:, lead]
                yield Episode("ludb", path.stem, index % 2 == 1, 500, signal, beats, unscored)


def _somewhere(episode: Episode, seconds: float, rng: np.random.Generator) -> Episode:
    seconds = min(seconds, episode.seconds)
    return episode.part(rng.uniform(0, episode.seconds - seconds), seconds)


def _qrs_size(episode: Episode) -> float:
    reach = episode.fs // 16
    peaks = np.rint(episode.beats * episode.fs).astype(int)
    sizes = [np.ptp(episode.millivolts[max(0, r - reach) : r + reach]) for r in peaks]
    return float(np.median(sizes)) if sizes else 1.0


def _varied(episode: Episode, rng: np.random.Generator) -> Episode:
    """At another rate, pace and size."""
    fs, pace = int(rng.choice(RATES)), int(rng.choice([6, 7, 8, 9, 10, 10, 10, 12, 14]))
    signal = resample_poly(episode.millivolts, 10 * fs, pace * episode.fs, padtype="line")
    size = np.exp(rng.uniform(np.log(0.2), np.log(4)))
    return replace(
        episode,
        fs=fs,
        millivolts=signal * size / max(_qrs_size(episode), 0.1),
        beats=episode.beats * 10 / pace,
        unscored=tuple((a * 10 / pace, b * 10 / pace) for a, b in episode.unscored),
    )


def _with_noise(episode: Episode, noises: list[Floats], rng: np.random.Generator) -> Episode:
    """Recorded noise at 3 to 18 dB; held-out episodes take the other half of each recording."""
    noise = noises[rng.choice(3, p=(0.55, 0.35, 0.1))][:, rng.integers(2)]
    half, length = len(noise) // 2, round(episode.seconds * 360) + 20
    start = half * episode.held_out + rng.integers(half - length)
    piece = resample_poly(noise[start : start + length], episode.fs, 360, padtype="line")
    piece = (piece - piece.mean())[: len(episode.millivolts)]
    gain = _qrs_size(episode) / np.sqrt(8) / piece.std() * 10 ** (-rng.uniform(3, 18) / 20)
    onset = rng.choice([-1, rng.uniform(0, episode.seconds / 2)])
    piece *= gain * np.clip(np.arange(len(piece)) / episode.fs - onset, 0, 1)
    return replace(episode, group="noise", millivolts=episode.millivolts + piece)


def _disturbed(episode: Episode, rng: np.random.Generator) -> Episode:
    """With one of the faults that detectors are known to stumble on."""
    x, beats, unscored = episode.millivolts.copy(), episode.beats, episode.unscored
    t, size = np.arange(len(x)) / episode.fs, _qrs_size(episode)
    when, sign = rng.uniform(0.2, 0.6) * episode.seconds, rng.choice([-1, 1])
    fault = rng.choice(
        ["size", "artefact", "step", "block", "pause", "tall T", "hiss", "pacing", "pacing"]
    )
    if fault == "size":
        factor = rng.uniform(3, 12)
        factor = 1 / factor if size > 1.2 else factor
        x = (x - np.median(x)) * np.where(t > when, factor, 1)
        unscored += ((when - 0.15, when + 0.15),)
    elif fault == "artefact":
        when, width = rng.choice([rng.uniform(0, 2), when]), rng.uniform(0.01, 0.2)
        burst = np.exp(-(((t - when) / width) ** 2)) * np.cos(rng.uniform(0, 90) * (t - when))
        x += sign * size * rng.uniform(5, 60) * burst
        unscored += ((when - 3 * width - 0.1, when + 3 * width + 0.1),)
    elif fault == "step":
        for at in rng.uniform(0, episode.seconds, 2):
            edge = np.clip((t - at) / rng.uniform(0.004, 0.04), 0, 1)
            decay = np.exp(-np.maximum(t - at, 0) / rng.uniform(0.3, 5))
            x += rng.choice([-1, 1]) * size * np.exp(rng.uniform(-1, 3)) * edge * decay
            # Only recovery is learned: a small QRS with a raised ST looks much like a step.
            unscored += ((at - 0.25, at + 0.25),)
    elif fault in ("block", "pause"):
        # Without their QRS and T, beats leave their P waves, as in heart block.
        gone = beats[(beats > when) & (beats < when + rng.uniform(1, 8))]
        if len(gone):
            inside = (t > gone[0] - 0.09) & (t < gone[-1] + 0.5)
            line = np.interp(t, t[inside][[0, -1]], x[inside][[0, -1]])
            quiet = line + rng.normal(0, 0.005 * size, len(x))
            for r in gone[1:] if fault == "block" and np.diff(beats).min() > 0.7 else ():
                wave = (t > r - 0.26) & (t < r - 0.11)
                quiet[wave] += x[wave] - np.linspace(*x[wave][[0, -1]], wave.sum())
            x = np.where(inside, quiet, x)
            unscored += ((gone[0] - 0.15, gone[0] + 0.05), (gone[-1] + 0.35, gone[-1] + 0.65))
        beats = np.setdiff1d(beats, gone)
    elif fault == "hiss":  # an electrode comes loose, and noise takes the ECG's place
        stop = when + rng.uniform(3, 8)
        noise = lfilter([1], [1, -rng.uniform(0, 0.95)], rng.normal(size=len(x)))
        noise *= size * np.exp(rng.uniform(-4, 0.5)) / noise.std()
        x = np.where((t > when) & (t < stop), np.interp(when, t, x) + noise, x)
        beats = beats[(beats < when) | (beats > stop)]
        unscored += ((when - 0.2, when + 0.2), (stop - 0.2, stop + 0.2))
    elif fault == "tall T":
        height, width = sign * size * rng.uniform(0.3, 1.2), rng.uniform(0.05, 0.08)
        height *= min(1, np.median(np.diff(beats)) / 0.6) ** 2
        for r, rr in zip(beats, np.diff(beats).clip(0.3, 1.3), strict=False):
            x += height * np.exp(-(((t - r - 0.28 * np.sqrt(rr)) / width) ** 2))
    else:
        ventricle, atrium = rng.uniform(0.04, 0.12), rng.uniform(0.19, 0.3)
        leads = [[ventricle], [atrium], [ventricle, atrium]][rng.integers(3)]
        spikes = [r - lead for r in beats for lead in leads]
        if np.diff(beats).min(initial=1) < 0.45 or rng.random() < 0.2:  # without capture
            spikes = list(np.arange(0.3, episode.seconds, rng.uniform(0.7, 1.1)))
        width = max(rng.uniform(0.001, 0.003), 1 / episode.fs)
        height = sign * size * np.exp(rng.uniform(-0.5, 1.8)) * min(1, 0.003 / width)
        for at in spikes:
            x[(t >= at) & (t < at + width)] += height
    return replace(episode, group="faults", millivolts=x, beats=beats, unscored=unscored)


def _any_shape(rng: np.random.Generator) -> Shape:
    """Keeps the networks from taking the shapes that they have seen for all that there are."""
    width = rng.uniform(70, 200)
    times = width * np.cumsum(rng.uniform(0.5, 1.5, rng.integers(3, 6)))
    times *= width / times[-1]
    heights = rng.uniform(-0.7, 1.4, len(times)).clip(max=1)
    heights[rng.integers(len(times) - 1)], heights[-1] = 1.02, rng.uniform(-0.3, 0.6)
    t = (1.15 * width + 40, width + 200, width + 300, rng.uniform(-0.55, 0.4))
    return Shape(tuple(zip(times, heights, strict=True)), t=t)


def _generated(index: int, rng: np.random.Generator) -> Episode:
    rate = float(rng.choice([rng.uniform(28, 60), rng.uniform(60, 150), rng.uniform(150, 250)]))
    rhythm = Rhythm(rate, variability_ms=rng.uniform(0, 3000 / rate))
    if rate < 130:
        pattern = str(rng.choice(["N", "N", "N", "NV", "NNV", "NNNS", "NNNNVV"]))
        pause = (60 / rate,) * int(rng.integers(4, 9)) + (rng.uniform(2, 9),)
        rhythm = [
            replace(rhythm, pattern=pattern),
            replace(rhythm, af=[(0, 60)]),
            replace(rhythm, rr=pause),
        ][rng.choice(3, p=(0.6, 0.15, 0.25))]
    base = SHAPES[str(rng.choice([name for name in SHAPES if rate < 150 or name != "tall-t"]))]
    if rate < 130 and index % 2:
        base = _any_shape(rng)
    narrow = rng.uniform(0.6, 1) if rate > 150 else rng.uniform(0.8, 1.15)
    p, t = (wave and (*wave[:3], wave[3] * rng.uniform(0.5, 1.4)) for wave in (base.p, base.t))
    shape = Shape(tuple((ms * narrow, mv) for ms, mv in base.qrs), p, t)
    noise = Noise(snr_db=rng.uniform(10, 50), drift_mv=rng.uniform(0, 0.5))
    fs = int(rng.choice(RATES))
    ecg = generate(20, fs, rhythm=rhythm, shape=shape, noise=noise, seed=index)
    signal = ecg.millivolts * np.exp(rng.uniform(np.log(0.12), np.log(5)))
    made = Episode("generated", str(index), index % 4 == 1, fs, signal, ecg.r / fs)
    return made.part(rng.uniform(0, 1), 19)
