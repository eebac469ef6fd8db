"""The files of cardiographs, Holters and laboratory systems, whole and damaged."""

import base64
import io
import struct
import sys
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pydicom
import pytest

from embecg_lab.errors import InputError
from embecg_lab.records import ReadOptions, lead_names, read_record, source

STEP = 0.005  # mV, in each of the files


def atc(first, second):
    def block(name, content):
        whole = name + struct.pack("<I", len(content)) + content
        return whole + struct.pack("<I", sum(whole))

    blocks = [(b"info", bytes(264)), (b"fmt ", struct.pack("<BHHBH", 1, 250, 5000, 0, 0))]
    blocks += [(b"avg ", bytes(40)), (b"ecg ", first.tobytes()), (b"ecg2", second.tobytes())]
    return b"ALIVE\0\0\0\4\0\0\0" + b"".join(block(*each) for each in blocks)


def ishne(first, second, counted=1):
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4I", header, 10, 8, counted * len(first), 522, 530)
    struct.pack_into("<8h", header, 128, 2, 0, 2, 6, 1960, 1, 6, 2020)
    struct.pack_into("<3h", header, 156, 2, 5, 6)
    struct.pack_into("<2h", header, 206, 5000, 5000)
    struct.pack_into("<h", header, 272, 250)
    return bytes(header) + b"comment." + np.column_stack([first, second]).tobytes()


def muse(first, second):
    def waveform(kind, length):
        leads = "".join(
            f"<LeadData><LeadSampleCountTotal>{length}</LeadSampleCountTotal>"
            "<LeadAmplitudeUnitsPerBit>5,0</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{name}</LeadID>"
            f"<WaveFormData>\n{base64.encodebytes(lead[:length].tobytes()).decode()}</WaveFormData></LeadData>"
            for name, lead in (("I", first), ("II", second))
        )
        rate = "<SampleBase>25</SampleBase><SampleExponent>1</SampleExponent>"
        return f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{leads}</Waveform>"

    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">'
        "<RestingECG><PatientDemographics><PatientAge>59</PatientAge><Race>é</Race>"
        "<Gender>FEMALE</Gender></PatientDemographics>"
        f"{waveform('Median', 300)}{waveform('Rhythm', len(first))}</RestingECG>"
    ).encode("latin-1")


def aecg(first, second):
    """The first lead is there for the last eight seconds only, as on a page of three rows."""

    def sequences(name, lead, start):
        return (
            '<component><sequenceSet><component><sequence><code code="TIME_ABSOLUTE"/><value>'
            f'<head value="202006011200{start:02}.000"/><increment value="4" unit="ms"/></value>'
            f'</sequence></component><component><sequence><code code="MDC_ECG_LEAD_{name}"/>'
            '<value><origin value="-0.5" unit="mV"/><scale value="5" unit="uV"/>'
            f"<digits>{' '.join(map(str, lead + 100))}</digits></value></sequence></component>"
            "</sequenceSet></component>"
        )

    median = (
        f"<derivation><derivedSeries>{sequences('II', first[:300], 0)}</derivedSeries></derivation>"
    )
    return (
        '<!-- <note> --><AnnotatedECG xmlns="urn:hl7-org:v3">'
        '<effectiveTime><low value="20200601120000"/></effectiveTime><subject>'
        '<administrativeGenderCode code="F"/><birthTime value="19600602"/></subject>'
        f'<component><series><code code="RHYTHM"/>{sequences("I", first[1000:], 4)}'
        f"{sequences('II', second, 0)}{median}</series></component></AnnotatedECG>"
    ).encode()


def dicom(first, second):
    def item(**values):
        dataset = pydicom.Dataset()
        dataset.update(values)
        return dataset

    def group(label, length):
        definitions = [
            item(
                ChannelSourceSequence=[item(CodeMeaning=name)],
                ChannelSensitivity=2.5,
                ChannelSensitivityCorrectionFactor=2,
                ChannelBaseline=-500,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for name in ("Lead I (Einthoven)", "Lead II")
        ]
        return item(
            MultiplexGroupLabel=label,
            NumberOfWaveformChannels=2,
            NumberOfWaveformSamples=length,
            SamplingFrequency=250,
            ChannelDefinitionSequence=definitions,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=(np.column_stack([first, second])[:length] + 100).tobytes(),
        )

    dataset = item(SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.1", SOPInstanceUID="1.2.3")
    dataset.update({"PatientSex": "F", "PatientAge": "059Y"})
    dataset.WaveformSequence = [group("MEDIAN BEAT", 300), group("RHYTHM", len(first))]
    dataset.save_as(file := io.BytesIO(), implicit_vr=True, enforce_file_format=True)
    return file.getvalue()


def acq(first, second):
    """As AcqKnowledge 3.5 lays it out, without markers."""
    content = struct.pack("<hiihhhd", 0, 36, 2000, 2, 0, 0, 4.0).ljust(2000, b"\0")
    for number, name in enumerate((b"Lead I", b"II")):
        fields = 122, number, name, b"mV", len(first), STEP, 0, number
        content += struct.pack("<ih40s22x20siddh12x", *fields)
    content += struct.pack("<6h", 4, 0, 2, 2, 2, 2)
    return content + np.column_stack([first, second]).tobytes() + bytes(8)


def xlsx(first, second):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 1])
    sheet = book.create_sheet("ECG")
    for row in (["Age", 59], ["Sex", "F"], [], ["Time", "I (mV)", "II (mV)"]):
        sheet.append(row)
    for i, pair in enumerate(np.column_stack([first, second]) * STEP):
        sheet.append([datetime(2020, 6, 1, 12) + timedelta(seconds=i / 250), *pair.tolist()])
    book.save(file := io.BytesIO())
    return file.getvalue()


MAKERS = {make.__name__: make for make in (atc, ishne, muse, aecg, dicom, acq, xlsx)}


@pytest.fixture(scope="module")
def counts(clean):
    return np.rint(clean / STEP).astype("<i2")


@pytest.fixture(scope="module")
def files(counts):
    return {kind: make(-counts // 2, counts) for kind, make in MAKERS.items()}


@pytest.mark.parametrize("kind", MAKERS)
def test_each_format_gives_lead_two_of_its_rhythm(kind, files, counts, saved, caplog):
    record = read_record(saved(files[kind], f"x.{kind}"))
    assert (record.lead, record.fs, record.gain) == ("II", 250, None)
    np.testing.assert_allclose(record.millivolts, counts * STEP, atol=1e-6)
    assert record.facts == ({} if kind in ("atc", "acq") else {"age": "59", "sex": "F"})
    assert not caplog.text


def test_muse_has_the_limb_leads_that_it_does_not_store(files, counts, saved):
    path = saved(files["muse"].decode("latin-1").encode("utf-16"))
    assert lead_names(path) == ["I", "II", "III", "aVR", "aVL", "aVF"]
    first, second, third, right, left, foot = (
        read_record(path, ReadOptions(lead)).millivolts for lead in range(6)
    )
    for derived, expected in [
        (first + third, second),
        (right + left, -foot),
        (2 * foot, second + third),
        (2 * left, first - third),
    ]:
        np.testing.assert_allclose(derived, expected, atol=1e-6)


def test_an_aecg_lead_keeps_its_place_in_time(files, counts, saved):
    first = read_record(saved(files["aecg"]), ReadOptions("I")).millivolts
    assert np.isnan(first[:1000]).all()
    np.testing.assert_allclose(first[1000:], (-counts // 2)[1000:] * STEP, atol=1e-6)


def test_an_ishne_lead_fault_is_a_gap_and_its_size_may_count_all_leads(counts, saved):
    faulty = counts.copy()
    faulty[100:200] = -32768
    assert read_record(saved(ishne(counts, faulty, counted=2))).signal().gaps == ((100, 200),)


def test_a_changed_atc_sample_fails_the_checksum(files, saved):
    with pytest.raises(InputError, match="checksum"):
        read_record(saved(files["atc"][:999] + b"\x55" + files["atc"][1000:]))


@pytest.mark.parametrize("kind", MAKERS)
def test_a_truncated_file_is_called_so(kind, files, saved):
    for size in (140, 300, 600, len(files[kind]) // 2, len(files[kind]) - 20):
        with pytest.raises(InputError, match="cut short"):
            read_record(saved(files[kind][:size], f"x.{kind}"))


@pytest.mark.long
@pytest.mark.parametrize("kind", MAKERS)
def test_a_damaged_file_is_read_or_refused_in_one_line(kind, counts, saved, capsys):
    rng, outcomes = np.random.default_rng(0), set()
    whole = np.frombuffer(MAKERS[kind](counts[:300], counts[:300]), np.uint8)
    for _ in range(25):
        content = whole.copy()
        content[rng.integers(0, min(len(whole), 2300), 4)] = rng.choice(list(b"\0\xff-9 .e\x80"), 4)
        try:
            read_record(saved(content.tobytes(), f"x.{kind}"))
        except InputError as error:
            outcomes.add(str(error).isprintable())
    assert outcomes == {True}
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("kind", ["atc", "muse", "dicom"])
def test_a_format_that_is_read_whole_has_a_limit(kind, files, saved, monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", 1000)
    with pytest.raises(InputError, match="too large"):
        read_record(saved(files[kind]))


@pytest.mark.parametrize(
    ("kind", "module"), [("dicom", "pydicom"), ("acq", "bioread"), ("xlsx", "openpyxl")]
)
def test_a_missing_library_names_its_extra(kind, module, files, saved, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"install embecg\[formats\]"):
        read_record(saved(files[kind], f"x.{kind}"))


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b'<!DOCTYPE x [<!ENTITY a "aa">]><RestingECG>&a;</RestingECG>', "declares entities"),
        (b'<!DOCTYPE x [<!ENTITY a SYSTEM "a.txt">]><RestingECG>&a;</RestingECG>', "entities"),
        ('<?xml version="1.0"?><restingecgdata>1\n2\n'.encode("utf-16"), "Philips XML is not"),
        (b'<?xml version="1.0"?><svg>1\n2\n</svg>', "root is <svg>"),
        (b"<RestingECG></RestingECG>", "no waveform"),
        (bytes(16) + b"SCPECG" + bytes(999), "SCP-ECG is not read"),
        (b"RIFF\0\0\0\0WAVE" + bytes(999), "WAV"),
        (b"QUJD0123" * 99, "no rows of numbers$"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(content, complaint, saved):
    with pytest.raises(InputError, match=complaint):
        read_record(saved(content))
