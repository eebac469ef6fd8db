"""Starts embecg at power-up. Ctrl-C gives the REPL back."""

from embecg_board.program import run

run()
