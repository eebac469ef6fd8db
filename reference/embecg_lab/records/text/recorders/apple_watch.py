"""The ECG that Apple's Health exports. Its words change with the language; their order does not."""

import re
import unicodedata

from embecg_lab.records.channel_names import unit_named
from embecg_lab.records.source import Channel
from embecg_lab.records.text.cells import is_number
from embecg_lab.records.text.dialect import Dialect
from embecg_lab.records.text.recorders.recorder import Recorder

_DIALECT = Dialect(rejoined=True)
_RATE = re.compile(r"(\D*?) ?(\d{3,4}(?:[.,]\d+)?) ?([^\d\s.,]\D*)?")
_HERTZ = re.compile(r"hz|her[tcz]|гц|герц|赫|ヘルツ|헤르츠", re.IGNORECASE)
_USUAL_RATES = (490, 520)  # at which any word is taken to mean hertz
_DIRECTION = re.compile("[\u200e\u200f\u202a-\u202e]")  # marks in right-to-left languages


def apple_watch(lines: list[str]) -> Recorder | None:
    """Titles of a name and a value, the last three for rate, lead and unit; then one column."""
    pairs = [re.fullmatch(r"[^\d,;\t]+[,;\t](.*)", line) for line in lines]
    values = [_plain(pair[1]) for pair in pairs if pair]
    if len(values) < 3 or not (rate := _RATE.fullmatch(values[-3])):
        return None
    fs, word = float(rate[2].replace(",", ".")), rate[1] or rate[3]
    if not word or not (_USUAL_RATES[0] <= fs <= _USUAL_RATES[1] or _HERTZ.match(word)):
        return None
    lead, unit = values[-2], unit_named(values[-1])
    if not unit or not lead or not is_number(_plain(lines[-1])):
        return None
    channel = Channel(lead, unit, ecg=True)
    return Recorder(lambda layout: {0: channel}, fs, _DIALECT)


def _plain(value: str) -> str:
    value = _DIRECTION.sub("", unicodedata.normalize("NFKC", value)).strip('" ,;\t')
    return _DIALECT.cells(value)[0]
