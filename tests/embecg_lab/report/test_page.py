"""The report as its reader meets it, in Chromium."""

import numpy as np
import pytest

from browsers import chromium, shown_pairs, watched_page
from embecg_lab.cli import main
from embecg_lab.filtering.methods import apply, parse_method
from embecg_lab.records import Annotations, Record, read_record, write_record
from embecg_lab.settings import FILTER_KINDS, Settings, method_name
from embecg_lab.targets import open_target
from embecg_ref.generator import Noise, Rhythm, generate
from embecg_ref.setup import Setup
from signals import white

pytest.importorskip("plotly", reason="needs the report extra")

FS, SECONDS, GAP, SPIKE = 250, 280, (200, 204), 263.0
MARKUP = "</script><b id=planted>bold</b> $name &amp;"


@pytest.fixture(scope="module")
def ecg():
    made = generate(SECONDS, FS, rhythm=Rhythm(ventricular=0.05), noise=Noise(snr_db=30))
    made.millivolts[GAP[0] * FS : GAP[1] * FS] = np.nan
    made.millivolts[round(SPIKE * FS)] = 9
    return made


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


def opened_report(browser, source, folder, *flags):
    assert main(["report", str(source), "--out", str(folder / "page.html"), *flags]) == 0
    page, errors, requests = watched_page(browser)
    page.goto((folder / "page.html").as_uri())
    page.wait_for_selector("body[data-ready]")
    return page, errors, requests


@pytest.fixture(scope="module")
def source(ecg, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    facts = {"age": "61", "sex": "F", "medication": MARKUP, "notes": " ".join([MARKUP] * 5)}
    # The reference lacks the tenth beat.
    samples = np.sort(np.append(np.delete(ecg.r, 9), 3 * FS + 1)).astype(np.int64)
    is_note = samples == 3 * FS + 1
    symbols, notes = np.where(is_note, "+", "N").tolist(), np.where(is_note, MARKUP, "").tolist()
    record = Record("one", "II", FS, ecg.millivolts, facts)
    write_record(folder / "one", [record], Annotations(samples, symbols, notes, FS))
    return folder / "one"


@pytest.fixture(scope="module")
def report(browser, source):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("embecg_lab.report.trace._PIECE", 2**16)  # so that there are two
        return opened_report(browser, source, source.parent, "--raw", "--stage-seconds", "250")


@pytest.fixture
def page(report):
    page, errors, requests = report
    page.evaluate("() => jumpTo(5)")
    yield page
    assert errors == []
    assert requests == [page.url]


def drawn(page, name, plot="paper"):
    """The points of each line called `name`, and the stretch of time in view."""
    page.wait_for_selector("body[data-state=drawn]")
    lines, stretch = page.evaluate(
        """([plot, name]) => [
            byId(plot).data.filter((one) => one.name === name).map(({ x, y }) => [x, y]),
            byId(plot).layout.xaxis.range]""",
        [plot, name],
    )
    return [np.array(line, float) for line in lines], stretch


def test_facts_are_shown_and_text_from_a_file_stays_text(page):
    facts = shown_pairs(page, "header")
    assert facts == {
        "Lead": "II", "Rate": "250 Hz", "Length": "4 min 40 s",
        "Age": "61", "Sex": "F", "Medication": MARKUP,
    }  # fmt: skip
    assert page.text_content("header details").count(MARKUP) == 5
    assert MARKUP in page.locator("#paper text").all_text_contents()
    assert page.locator("#planted").count() == 0


def test_zooms_from_the_whole_record_to_the_samples_of_one_beat(page, ecg):
    page.click("text=Whole record")
    [(x, y)], stretch = drawn(page, "ecg")
    assert stretch == [0, SECONDS]
    assert len(x) < SECONDS * FS / 10
    assert (x[np.nanargmax(y)], np.nanmax(y)) == pytest.approx((SPIKE, 9), abs=0.3)
    assert x[np.isnan(y)][[0, -1]] == pytest.approx(GAP, abs=0.5)

    page.fill("#go-to", "4:22")  # where one chunk ends and the next begins
    page.press("#go-to", "Enter")
    page.click("#one-beat")
    [(x, y)], (start, stop) = drawn(page, "ecg")
    samples = np.rint(x * FS).astype(int)
    assert samples[0] < 2**16 < samples[-1]
    assert set(np.diff(samples)) == {1}
    assert y == pytest.approx(ecg.millivolts[samples], abs=0.0006)
    assert stop - start == pytest.approx(1.2)
    assert np.abs(ecg.r / FS - (start + 0.5)).min() < 0.02


def test_marks_labels_and_reference_lie_on_the_filtered_beats(page, ecg):
    page.check("#show-filtered")
    [(x, y)], _ = drawn(page, "ecg")
    [(labelled, _)], _ = drawn(page, "labels")
    [(given, _)], _ = drawn(page, "reference")
    [(qrs, _)], _ = drawn(page, "QRS")
    page.uncheck("#show-filtered")
    truth = ecg.r[:12] / FS
    assert labelled[:12] == pytest.approx(truth, abs=0.02)
    assert given[:11] == pytest.approx(np.delete(truth, 9))
    for r in labelled[1:12]:
        near = np.abs(x - r) < 0.06
        assert x[near][np.abs(y[near]).argmax()] == pytest.approx(r, abs=1.1 / FS)
        assert np.nanmin(np.abs(qrs - r)) < 1e-6


def test_the_filtered_trace_has_no_seam_between_its_pieces(page, source):
    whole = read_record(source).signal()
    filters = [parse_method(method_name(kind, None)) for kind in FILTER_KINDS]
    with open_target() as target:
        expected = apply(filters, whole, target, Settings()) / Setup().counts(1000)
    page.check("#show-filtered")
    page.evaluate(f"() => jumpTo({2**16 / FS})")
    [(x, y)], _ = drawn(page, "ecg")
    page.uncheck("#show-filtered")
    assert y == pytest.approx(expected[np.rint(x * FS).astype(int)], abs=0.002)


def test_the_finder_goes_to_a_disagreement(page, ecg):
    page.select_option("#find", label=page.locator("#find option", has_text="Extra").inner_text())
    page.click("[data-find='1']")
    assert np.mean(drawn(page, "ecg")[1]) == pytest.approx(ecg.r[9] / FS, abs=0.02)
    assert "extra" in page.locator("#paper text").all_text_contents()


def test_a_click_on_an_episode_goes_to_its_trace(page):
    page.click("#unusable button:has-text('gap')")
    assert drawn(page, "ecg")[1] == [197, 207]
    assert "gap" in page.locator("#paper text").all_text_contents()
    assert 0 < page.locator("#paper").bounding_box()["y"] < 400


def test_dragging_the_trace_and_the_overview_moves_the_view(page):
    def drag(plot, start, stop):
        box = page.locator(plot).bounding_box()
        left, width, y = box["x"] + 48, box["width"] - 56, box["y"] + box["height"] / 2
        page.mouse.move(left + start * width, y)
        page.mouse.down()
        page.mouse.move(left + stop * width, y, steps=2)
        page.mouse.up()

    drag("#paper", 0.8, 0.3)
    page.wait_for_function("() => view.from > 0")
    assert drawn(page, "ecg")[1] == pytest.approx([5, 15], abs=0.1)
    drag("#overview", 0.25, 0.5)
    assert drawn(page, "ecg")[1] == pytest.approx([70, 140], abs=0.5)


def test_stages_show_integer_over_float_and_what_decided_each_beat(page):
    page.evaluate("() => jumpTo(220)")  # after the gap, from where the pipeline starts afresh
    page.locator("#stages").scroll_into_view_if_needed()
    page.wait_for_function("() => byId('stage-plot').layout?.xaxis.range[0] === 215")
    (_, *integers), _ = drawn(page, "integer", "stage-plot")
    floats, _ = drawn(page, "float", "stage-plot")
    assert len(integers) == len(floats) >= 4
    errors = [np.abs(a[1] - b[1]).max() for a, b in zip(integers, floats, strict=True)]
    assert 0 < max(errors) < 20 < min(np.ptp(one[1]) for one in floats) / 50
    assert "log-odds" in page.text_content("#stage-plot")

    [(beats, _)], _ = drawn(page, "labels")
    passed = []
    for kind, limit in (("", "threshold"), (" in search-back", "search-back threshold")):
        [(at, odds)], _ = drawn(page, f"candidate{kind}", "stage-plot")
        [(_, threshold)], _ = drawn(page, limit, "stage-plot")
        passed += [time for time in at[odds > threshold[0]] if 215 < time < 225]
    assert sorted(passed) == pytest.approx(beats[(beats > 215) & (beats < 225)], abs=0.08)


def test_a_click_on_a_modules_plot_goes_to_the_trace(page):
    assert "needs" in shown_pairs(page, "#left-out")["Sleep apnea"]
    page.locator("#hrv").scroll_into_view_if_needed()
    area = page.locator("#hrv .nsewdrag").first.bounding_box()
    page.mouse.click(area["x"] + area["width"] / 2, area["y"] + area["height"] / 2, delay=50)
    page.wait_for_function("() => view.from > 0")
    assert np.mean(drawn(page, "ecg")[1]) == pytest.approx(SECONDS / 2, abs=3)


@pytest.mark.long
@pytest.mark.parametrize(
    ("record", "flags", "sections"),
    [
        ("mitdb/201", ["--modules", "all"], {"af", "af-markov", "clusters-em"}),
        ("mitdb/103", ["--modules", "apnea"], {"apnea"}),
        ("ptbdb/s0010_re", ["--lead", "all"], {"vcg", "qt-dispersion", "respiration-axis"}),
        ("qtdb/sele0129", ["--detector", "pan-tompkins"], {"st", "qt", "spectrum"}),
        ("ludb/1", ["--detector", "birge-massart"], {"labels"}),
    ],
)
def test_every_plot_of_real_records_is_drawn(browser, data, tmp_path, record, flags, sections):
    page, errors, _ = opened_report(browser, data / record, tmp_path, *flags)
    page.locator("#stages").scroll_into_view_if_needed()
    page.wait_for_selector("#stage-plot .js-line", state="attached")
    assert sections <= set(page.evaluate("() => Object.keys(DATA.plots)"))
    for plot in page.locator(".plot").all():
        plot.scroll_into_view_if_needed()
        plot.locator(".js-line, .point").first.wait_for(state="attached")
    assert errors == []


@pytest.mark.long
@pytest.mark.parametrize(
    "millivolts", [np.zeros(2500), np.linspace(0, 1, 100)], ids=["flat", "0.4s"]
)
def test_a_record_without_beats_still_has_a_page(browser, tmp_path, millivolts):
    write_record(tmp_path / "none", [Record("none", "II", FS, millivolts)])
    page, errors, _ = opened_report(browser, tmp_path / "none", tmp_path, "--png")
    page.click("#one-beat")
    page.locator("#stages").scroll_into_view_if_needed()
    page.wait_for_selector("#stage-plot .js-line", state="attached")
    assert shown_pairs(page, "#trace")["Beats"] == "0"
    assert errors == []


def test_the_page_leads_with_the_gravest_event_and_a_click_goes_there(browser, tmp_path):
    made = generate(80, FS, rhythm=Rhythm(rr=[0.5] * 100 + [5] + [0.8] * 40))
    record = Record("paused", "II", FS, made.millivolts + white(len(made.clean), 0.005))
    page, errors, _ = opened_report(browser, write_record(tmp_path / "paused", [record]), tmp_path)
    findings = page.locator(".findings button").all_inner_texts()
    assert findings[0] == "0:50 pause 5 s"
    assert "tachycardia, 101 beats at 120 bpm" in findings[1]
    page.click(".findings button")
    start, stop = page.evaluate("() => [view.from, view.to]")
    assert 40 < start < 50.5 < 55.5 < stop
    assert errors == []
