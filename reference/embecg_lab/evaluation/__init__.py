"""Scores methods against the annotations of a database.

A task is one kind of annotation and the figures that it gives; `TASKS` lists them.
"""

from embecg_lab.evaluation.analyser import Analyser, Noise
from embecg_lab.evaluation.runner import TASKS, choose_task, evaluate
from embecg_lab.evaluation.task import Figures, Task

__all__ = ["TASKS", "Analyser", "Figures", "Noise", "Task", "choose_task", "evaluate"]
