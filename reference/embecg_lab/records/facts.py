"""Age, sex, medication and the like, from the free text of a header."""

import re
from collections.abc import Sequence

_MIT_BIH = re.compile(r"(-?\d+|\?) +([MF?])(?: +\S+ +\S+ +x\d)?")
_AGE = re.compile(r"\bage>?\s*[:=]\s*(>?\d+)", re.IGNORECASE)
_SEX = re.compile(r"\b(?:sex|gender)>?\s*[:=]\s*(male|female|m|f)\b", re.IGNORECASE)
_MEDICATION = re.compile(r"<?(?:[\w ]* )?medications?[\w ]*>?\s*[:=]\s*(.+)", re.IGNORECASE)
_DAY = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d")
_OWN = re.compile(r"embecg\.(\w+): (.*)")


def facts_in(lines: Sequence[str]) -> dict[str, str]:
    """Lines that give no known fact are kept under "notes"."""
    facts: dict[str, str] = {}
    notes = []
    medication_follows = False
    for line in filter(None, (line.strip("# \t\r\n") for line in lines)):
        age, sex = _AGE.search(line), _SEX.search(line)
        if own := _OWN.fullmatch(line):
            facts[own[1]] = own[2]
        elif medication_follows:
            facts["medication"] = line
        elif coded := _MIT_BIH.fullmatch(line):
            facts |= {"age": coded[1]} if coded[1].isdecimal() else {}
            facts |= {"sex": coded[2]} if coded[2] != "?" else {}
            medication_follows = "x" in line
            continue
        elif age or sex:
            facts |= {"age": age[1]} if age else {}
            facts |= {"sex": sex[1][0].upper()} if sex else {}
        elif (given := _MEDICATION.fullmatch(line)) and "medication" not in facts:
            facts["medication"] = given[1]
        else:
            notes.append(line)
        medication_follows = False
    return facts | ({"notes": "\n".join(notes)} if notes else {})


def patient_facts(sex: object, born: object = None, recorded: object = None) -> dict[str, str]:
    """From a header's fields. The dates begin as YYYYMMDD; anything else is passed over."""
    letter = str(sex).strip()[:1].upper()
    facts = {"sex": letter} if letter in ("M", "F") else {}
    days = [int(day[0]) for date in (born, recorded) if (day := _DAY.match(str(date)))]
    if len(days) == 2 and days[0] <= days[1]:
        facts["age"] = str((days[1] - days[0]) // 10_000)
    return facts


def fact_lines(facts: dict[str, str]) -> list[str]:
    """What `facts_in` reads back."""
    lines = [
        f"embecg.{re.sub(r'[^A-Za-z0-9]', '_', name)}: {' '.join(value.split())}"
        for name, value in facts.items()
        if name != "notes"
    ]
    return lines + facts.get("notes", "").splitlines()
