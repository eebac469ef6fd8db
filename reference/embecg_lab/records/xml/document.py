"""Tells an XML file's vocabulary by its root, and parses it without expanding or fetching."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from embecg_lab.errors import InputError
from embecg_lab.records.source import Source, blaming, check_size
from embecg_lab.records.text.decoding import open_text
from embecg_lab.records.xml.aecg import open_aecg
from embecg_lab.records.xml.muse import open_muse

_ROOT = re.compile(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]{0,60})")
_READERS = {"AnnotatedECG": open_aecg, "RestingECG": open_muse}
_EXPORT = "export it as HL7 aECG, DICOM or CSV"
_NOT_READ = {
    "restingecgdata": f"Philips XML is not read: {_EXPORT}",
    "CardiologyXML": f"GE CardioSoft XML is not read: {_EXPORT}",
    "sapphire": f"GE Sapphire XML is not read: {_EXPORT}",
    "ECG": f"Mortara's XML, or another whose root is <ECG>, is not read: {_EXPORT}",
    "SchillerEDI": f"Schiller XML is not read: {_EXPORT}",
    "HealthData": "it is the index of an Apple Health export: name electrocardiograms/*.csv",
    "html": "it is a web page, and holds no rows of numbers",
}


def open_xml(path: Path) -> Source | None:
    """None for text that only happens to begin with "<"."""
    with open_text(path) as file:
        head = file.read(1 << 16).lstrip()
    found = _ROOT.search(re.sub(r"<!--.*?(?:-->|\Z)", "", head, flags=re.DOTALL))
    root = found[1] if found else ""
    if root in _READERS:
        with blaming(f"its {root} is damaged"):
            return _READERS[root](path, _parse(path))
    if root in _NOT_READ:
        raise InputError(_NOT_READ[root])
    if not head.startswith("<?xml"):
        return None
    if not re.search(f"{root}[\\s>/]", head) or not root:
        raise InputError("its XML is cut short")
    raise InputError(f"XML whose root is <{root}> is not read; HL7 aECG and GE MUSE are")


def _parse(path: Path) -> Element:
    """Its tags lose their namespaces."""
    check_size(path)
    with open_text(path) as file:
        try:
            root: Element = ElementTree.fromstring(file.read().strip("\0\n\t "))
        except DefusedXmlException as error:
            raise InputError("its XML declares entities, which are unsafe to expand") from error
        except ParseError as error:
            raise InputError(f"its XML is cut short or damaged ({error})") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
