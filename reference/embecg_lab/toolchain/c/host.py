"""The library's kernels compiled for this machine, and called as the Python ones are."""

import ctypes
import struct
import sys
from array import array
from collections.abc import Callable
from typing import Any

from embecg_lab.errors import InputError, TargetError
from embecg_lab.toolchain.c.compiler import cached, compile_c, host_compilers
from embecg_lab.toolchain.c.kernels import c_name, entry_kernels

# Should a value ever overflow, it wraps as it does on a board.
_OPTIONS = ("-O2", "-fwrapv", "-shared", "-fPIC")
_LIBRARY = "kernels.dll" if sys.platform == "win32" else "kernels.so"


def _build() -> bytes:
    from embecg_lab.toolchain.c.translator import translate  # a cached build needs none

    compilers = host_compilers()
    if not compilers:
        raise InputError("no C compiler here: install one, or embecg[native]")
    kernels = entry_kernels()
    source = translate(kernels) + "".join(
        f"void (*embecg_{name})(void) = (void (*)(void)){name};\n" for name in map(c_name, kernels)
    )
    failures = []
    for command in compilers:
        try:
            return compile_c(command, source, _OPTIONS)
        except TargetError as failure:
            failures.append(str(failure))
    raise InputError(f"no C compiler here works: {'; '.join(failures)}")


class HostKernels:
    """Raises InputError where they cannot be built."""

    def __init__(self) -> None:
        path = self.path = cached(_LIBRARY, _build)
        try:
            self._library = ctypes.CDLL(str(path))
        except OSError as error:
            raise InputError(f"the compiled kernels do not load; delete {path}: {error}") from error
        self._addresses: dict[Any, int] = {}

    def compiled(self, kernel: Any) -> Callable[..., int]:
        """Takes the kernel's own arguments, and checks none."""
        function = self.function(kernel)
        return lambda *arguments: int(function(*map(self.lowered, arguments)))

    def function(self, kernel: Any) -> Callable[..., int]:
        """Takes `lowered` arguments."""
        kinds = list(kernel.__annotations__.values())[:-1]
        types = [ctypes.c_int32 if kind is int else ctypes.c_void_p for kind in kinds]
        return ctypes.CFUNCTYPE(ctypes.c_int32, *types)(self._address(kernel))

    def lowered(self, value: Any) -> Any:
        if isinstance(value, int):
            return value
        if isinstance(value, list):  # taken afresh, since a queue moves when it grows
            return struct.pack(f"{len(value)}P", *map(self._address, value))
        return self._address(value)

    def _address(self, wired: Any) -> int:
        if isinstance(wired, array):
            return wired.buffer_info()[0]
        if wired not in self._addresses:
            pointer = ctypes.c_void_p.in_dll(self._library, f"embecg_{c_name(wired)}")
            self._addresses[wired] = pointer.value or 0
        return self._addresses[wired]
