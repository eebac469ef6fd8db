"""The kernels as C: for the host, for a board, and for anyone's firmware."""
