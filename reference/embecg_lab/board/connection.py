"""Opens a board, real or virtual, and follows what it says."""

from collections.abc import Iterator

from embecg_board import link
from embecg_lab.link.events import Event, Frame, Reader, decode
from embecg_lab.link.port import REPL_BAUD, Port, SerialPort, Unplugged, find_port
from embecg_lab.virtual.bench import Bench, generated_signal

VIRTUAL_PORTS = ("sim", "rp2040-sim")

# The firmware ignores these. A board left at either REPL reboots on them, and so runs main.py.
_LEAVE_RAW_REPL, _REBOOT = b"\x02", b"\x04"
_PATIENCE_S = 15


def open_port(
    name: str | None = None,
    baud: int = REPL_BAUD,
    bench: Bench | None = None,
    real_time: bool = True,
) -> Port:
    """A serial port, the one board that is plugged in, or one of VIRTUAL_PORTS on a `bench`."""
    if name not in VIRTUAL_PORTS:
        return SerialPort(name or find_port(), baud)
    bench = bench or Bench(generated_signal(500))
    if name == "sim":
        from embecg_lab.virtual.hosted import HostedBoard

        return HostedBoard(bench, real_time=real_time)
    from embecg_lab.virtual.emulated import EmulatedBoard

    return EmulatedBoard(bench)


def frames(port: Port, restart: bool = False) -> Iterator[Frame]:
    """Until the port raises Unplugged or is silent. `restart` asks for a new session."""
    port.write(_LEAVE_RAW_REPL + (link.RESTART if restart else b"\r") + _REBOOT)
    decoder, heard = link.Decoder(), port.seconds()
    while port.seconds() - heard < _PATIENCE_S:
        try:
            received = port.read()
        except Unplugged:
            yield from decode(decoder, b"", last=True)
            raise
        if found := decode(decoder, received):
            yield from found
            heard = port.seconds()
    raise Unplugged(f"{port.name} is silent: run embecg flash, and check the link's setting")


def listen(port: Port) -> Iterator[Event]:
    """What the board says, without disturbing it. Ends only by raising Unplugged."""
    reader = Reader()
    for frame in frames(port):
        yield from reader.take(frame)
