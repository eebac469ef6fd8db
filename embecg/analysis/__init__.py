"""Modules that measure each delineated beat, in fixed memory."""

METHODS = {
    "module": (
        ("labels", "labels.Labels"),
        ("atrial", "atrial.Atrial"),
        ("shape", "shape.Shape"),
        ("nn", "nn.NormalIntervals"),
        ("hrv", "hrv.Hrv"),
        ("af", "af.Fibrillation"),
        ("af-markov", "af_markov.MarkovFibrillation"),
        ("st", "st.StSegment"),
        ("qt", "qt.CorrectedQt"),
        ("respiration", "respiration.Respiration"),
        ("rhythm", "rhythm.Rhythm"),
    )
}
