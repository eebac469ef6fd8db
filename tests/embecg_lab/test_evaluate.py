"""embecg evaluate on small databases whose errors are known, and against the reference scorer."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from embecg_lab.cli import main
from embecg_lab.evaluation.annotations import pair
from embecg_lab.evaluation.detection import Beats, compare_beats
from embecg_lab.evaluation.waves import POINTS, annotated_points, compare_waves
from embecg_lab.records import Annotations, write_annotations
from embecg_ref.generator import Rhythm, generate

FS = 250


def marks(samples, symbols, fs=1000):
    return Annotations(np.array(samples, dtype=np.int64), list(symbols), [""] * len(symbols), fs)


def found(r, labels=None):
    codes = [ord(label) for label in labels or "N" * len(r)]
    return {"r": np.array(r, dtype=float), "label": np.array(codes, dtype=float)}


def beat_figures(*records):
    return Beats("atr").figures([compare_beats(*record) for record in records])


def write_signals(folder, name, **leads):
    signals = np.column_stack(list(leads.values()))
    count = len(leads)
    wfdb.wrsamp(
        name, FS, ["mV"] * count, list(leads), signals, fmt=["16"] * count, write_dir=folder
    )


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    """Two records of two leads with .atr; record 10 has two beats unannotated and one invented."""
    folder = tmp_path_factory.mktemp("database")
    for name, rate in (("9", 60), ("10", 90)):
        ecg = generate(20, FS, rhythm=Rhythm(heart_rate=rate))
        write_signals(folder, name, a=ecg.millivolts, b=-0.7 * ecg.millivolts)
        r = list(ecg.r)
        if name == "10":
            r = sorted([*r[:5], *r[7:], (r[10] + r[11]) // 2])
        write_annotations(marks(r, "N" * len(r), FS), folder / f"{name}.atr")
        write_annotations(Annotations.of_beats(ecg.marks | {"r": ecg.r}, FS), folder / f"{name}.b")
    write_signals(folder, "hiss", n=np.random.default_rng(1).normal(size=5 * FS))
    return folder


@pytest.fixture
def run(capsys):
    def evaluate(*arguments, status=0):
        assert main(["evaluate", "--jobs", "1", *map(str, arguments)]) == status
        output = capsys.readouterr()
        return json.loads(output.out) if "--json" in arguments and not status else output

    return evaluate


@given(st.lists(st.integers(0, 1500), max_size=12), st.lists(st.integers(0, 1500), max_size=12))
def test_pairs_are_one_to_one_and_leave_no_nearer_choice(truth, ours):
    truth, ours = np.sort(truth).astype(int), np.sort(ours).astype(int)
    i, j = pair(truth, ours, 1000)
    assert len(set(i)) == len(set(j)) == len(i)
    distances = np.abs(truth[:, None] - ours)
    assert (distances[i, j] <= 150).all()
    theirs_best, ours_best = np.full(len(truth), 151), np.full(len(ours), 151)
    theirs_best[i] = ours_best[j] = distances[i, j]
    assert not (distances < np.minimum(theirs_best[:, None], ours_best)).any()


def test_the_window_is_150_ms():
    whole = beat_figures((marks([1000, 2000], "NN"), found([1150, 2151])))["whole"]
    assert (whole["tp"], whole["fn"], whole["fp"], whole["r_error_ms"]) == (1, 1, 1, 150)


def test_flutter_and_annotations_that_are_not_beats_are_left_out():
    truth = marks([500, 1000, 2000, 2200, 3000, 4000, 5000, 6000], "+N[!]N[N")
    whole = beat_figures((truth, found([1000, 2200, 2600, 4000, 7000])))["whole"]
    assert (whole["tp"], whole["fn"], whole["fp"]) == (2, 0, 0)


def test_v_labels():
    truth = marks([1000, 2000, 3000, 4000, 5000, 6000], "VVFN/E")
    whole = beat_figures((truth, found([1000, 2000, 3000, 4000, 5000, 7000], "VNVVVV")))["whole"]
    assert (whole["v_tp"], whole["v_fn"], whole["v_fp"]) == (1, 2, 3)


def test_s_labels():
    truth = marks([1000, 2000, 3000, 4000, 5000, 6000], "AaFNjJ")
    whole = beat_figures((truth, found([1000, 2000, 3000, 4000, 5000, 7000], "SNSSSS")))["whole"]
    assert (whole["s_tp"], whole["s_fn"], whole["s_fp"]) == (1, 2, 3)


def test_gross_average_and_the_first_five_minutes():
    long = marks([1000, 301_000, 302_000, 303_000], "NNNN"), found([301_000, 302_000, 303_000])
    figures = beat_figures(long, (marks([1000], "N"), found([1000, 2000])))
    assert (figures["whole"]["se"], figures["whole"]["average"]["se"]) == (80, 87.5)
    assert (figures["whole"]["ppv"], figures["whole"]["average"]["ppv"]) == (80, 75)
    assert figures["after_5_min"]["f1"] == figures["after_5_min"]["average"]["ppv"] == 100


def test_nothing_annotated_and_nothing_found_gives_no_figures():
    assert beat_figures((marks([], ""), found([])))["whole"]["se"] is None
    tallies = compare_waves(marks([], ""), {name: np.array([5.0]) for name in POINTS}, True)
    assert {(len(tally.errors_ms), tally.extra) for tally in tallies.values()} == {(0, 0)}


def test_brackets_may_be_absent_and_a_t_wave_may_have_two_peaks():
    points = annotated_points(marks(range(15), "(p)(N)tt)u)p(V)"))
    assert {name: list(samples) for name, samples in points.items()} == {
        "p_on": [0], "p_peak": [1, 11], "p_off": [2], "qrs_on": [3, 12], "qrs_off": [5, 14],
        "t_peak": [6], "t_off": [8],
    }  # fmt: skip


def test_json_version_1(run, database):
    result = run(database, "--json")
    assert list(result) == [
        "version", "database", "task", "annotator", "lead", "target", "methods", "noise",
        "records", "total", "failed",
    ]  # fmt: skip
    assert (result["version"], result["task"], list(result["records"])) == (1, "beats", ["9", "10"])
    assert list(result["total"]["whole"]) == [
        "tp", "fn", "fp", "v_tp", "v_fn", "v_fp", "s_tp", "s_fn", "s_fp", "se", "ppv", "f1",
        "r_error_ms", "v_se", "v_ppv", "s_se", "s_ppv", "average",
    ]  # fmt: skip
    errors = [(one["whole"]["fn"], one["whole"]["fp"]) for one in result["records"].values()]
    assert errors == [(0, 0), (1, 2)]


def test_several_processes_give_the_same_figures(run, database):
    assert run(database, "--json", "--jobs", 2) == run(database, "--json")


@pytest.mark.parametrize("choice", [("--target", "reference"), ("--lead", "all"), ("--lead", "a")])
def test_the_table_of_chosen_records(run, database, choice):
    lines = [line.split() for line in run(database, "--records", "1*", *choice).out.splitlines()]
    assert [line[0] for line in lines[1:]] == ["record", "10", "gross", "average"]
    assert lines[2][2:4] == ["1", "2"]


def test_waves_of_a_lead_and_the_better_of_two(run, database):
    arguments = (database, "--lead", 1, "--second-lead", "a")
    result = run(*arguments, "--json")
    assert (result["task"], result["annotator"]) == ("waves", "b")
    one, two = (result["total"][way]["qrs_on"] for way in ("one_lead", "better_of_two"))
    assert (one["se"], two["se"], two["ppv"], one["cse_tolerance"]) == (100, 100, None, 6.5)
    assert np.hypot(two["mean"], two["sd"]) <= np.hypot(one["mean"], one["sd"]) + 1e-9 < 20
    assert "the better of two leads" in run(*arguments).out


def test_ten_wavelets_at_four_levels(run, database):
    total = run(database, "--task", "wavelets", "--records", 9, "--json")["total"]
    assert [len(levels) for levels in total.values()] == [4] * 10
    assert {levels["level 2"]["f1"] for levels in total.values()} == {100}
    assert "coif1" in run(database, "--task", "wavelets").out


def test_noise_lowers_the_score(run, database):
    noise = (database, "--json", "--noise", database / "hiss", "--noise-throughout", "--snr")
    assert run(*noise, 40)["total"]["whole"]["fn"] == 1
    assert run(*noise, -20)["total"]["whole"]["fn"] > 10


def test_a_damaged_record_is_named_and_the_others_are_scored(run, database, tmp_path):
    shutil.copytree(database, tmp_path, dirs_exist_ok=True)
    (tmp_path / "9.dat").unlink()
    output = run(tmp_path, status=2)
    assert output.err.startswith("embecg: 9 is left out")
    assert "\n10 " in output.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("{}/nowhere", "not a folder of WFDB records"),
        ("{} --task waves", "looked for .q1c, .ii"),
        ("{} --annotator xyz", "looked for .xyz"),
        ("{} --records 9,11", "is called 11"),
        ("{} --records .", "is called ."),
        ("{} --lead 5", "lead 5"),
        ("{} --jobs 0", "--jobs"),
        ("{} --target nowhere", "no target"),
        ("{} --second-lead 1", "is for waves"),
        ("{} --snr 6", "need --noise"),
        ("{0} --noise {0}/hiss --snr nan", "--snr must be"),
        ("{0} --noise {0}/hiss", "--noise-throughout"),
        ("{0} --noise {0}/nowhere", "nowhere"),
    ],
)
def test_bad_input_gets_one_line(run, database, arguments, cause):
    output = run(*(word.format(database) for word in arguments.split()), status=2)
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert cause in output.err


@pytest.mark.parametrize(
    ("name", "records", "leads"),
    [
        ("mitdb", ["207", "208"], ["0"]),  # flutter, fusion beats and runs of V
        ("qtdb", ["sel102", "sele0112"], ["0", "1"]),
        ("ludb", ["1", "3", "5", "7", "9"], ["ii"]),
    ],
)
def test_agrees_with_the_reference_scorer(run, capsys, data, tmp_path, name, records, leads):
    scorer = data.parent / "score.py"
    if not scorer.is_file():
        pytest.skip("needs score.py beside the databases")
    for record in records:
        for path in (data / name).glob(f"{record}.*"):
            shutil.copy(path, tmp_path)
    tables = [str(tmp_path / f"lead-{lead}") for lead in leads]
    inputs = [str(tmp_path / record) for record in records]
    for lead, folder in zip(leads, tables, strict=True):
        assert (
            main(["analyze", *inputs, "--lead", lead, "--out-dir", folder, "--modules", "labels"])
            == 0
        )
    capsys.readouterr()
    total = run(tmp_path, "--json", *(["--second-lead", leads[1]] if leads[1:] else []))["total"]

    def score(what, *folders):
        command = [sys.executable, scorer, what, tmp_path, *folders]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    def assert_same(ours, theirs):
        for key, value in theirs.items():
            decimals = 2 if key.endswith(("se", "ppv")) else 1
            assert key == "worst" or round(ours[key] or 0, decimals) == value, key

    if name == "mitdb":
        assert_same(total["whole"], score("labels", *tables))
        return
    for count, way in enumerate(total, 1):
        for point, theirs in score("waves", *tables[:count]).items():
            assert_same(total[way][point], theirs)
