"""Fits the apnea detector on the learning set of Apnea-ECG, and writes its weights.

python tools/fit_apnea.py ../shared/data
"""

import sys
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from embecg_lab.analysis import analyze
from embecg_lab.records import read_annotations
from embecg_ref.analysis.apnea import APNEIC_MINUTES_PER_HOUR, Night
from embecg_ref.analysis.sinus import in_sinus_rhythm

OUTPUT = Path(__file__).resolve().parents[1] / "reference/embecg_ref/analysis/apnea_weights.py"


def main(data: Path) -> None:
    parts = []
    for path in sorted((data / "apnea-ecg").glob("*.apn")):
        record = path.with_suffix("")
        found = analyze(record, modules=["nn", "af"], beats_from="qrs")
        night = Night(in_sinus_rhythm(found.beats)[0], found.fs)
        labels = np.array(read_annotations(record, "apn").symbols) == "A"
        minutes = np.flatnonzero(night.judged[: len(labels)])
        parts.append((night.features()[minutes, :-1], labels[minutes], [path.stem] * len(minutes)))
    inputs, truth, names = map(np.concatenate, zip(*parts, strict=True))

    model = LogisticRegression(C=0.05, max_iter=500)
    called = cross_val_predict(model, inputs, truth, groups=names, cv=LeaveOneGroupOut())
    nights = [
        name for name in set(names) if 60 * called[names == name].mean() >= APNEIC_MINUTES_PER_HOUR
    ]
    a, c = (sum(name.startswith(kind) for name in nights) for kind in "ac")
    print(f"each record held out: {100 * np.mean(called == truth):.1f} % of judged minutes")
    print(f"called apneic: {a} a records and {c} c records")

    model.fit(inputs, truth)
    rows = [*model.coef_.reshape(2, -1), model.intercept_]
    lines = "".join(f"    {', '.join(f'{weight:.3f}' for weight in row)},\n" for row in rows)
    OUTPUT.write_text(
        '"""Written by tools/fit_apnea.py from the learning set of Apnea-ECG."""\n\n'
        f"# Of the means over 3 minutes, of those over 15, and the bias.\n"
        f"WEIGHTS = (\n{lines})  # fmt: skip\n",
        encoding="utf-8",
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
