"""The host's end of a board: its link, its logs, recordings and flashing."""

from embecg_board.link import LOG_SUFFIX
from embecg_lab.link.session import Session, read_log

__all__ = ["LOG_SUFFIX", "Session", "read_log"]
