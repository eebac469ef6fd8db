"""The kernels as C, in this process."""

from embecg_lab.targets.cpython import CPython
from embecg_lab.toolchain.c.host import HostKernels


class Compiled(CPython):
    name = "c"
    block = 1 << 16

    def __init__(self) -> None:
        self.wrap = HostKernels().compiled
