"""Opens a board, real or virtual, and follows what it says."""

from collections.abc import Callable, Iterator

from embecg_board import link
from embecg_board.decoder import Decoder
from embecg_board.settings import defaults
from embecg_lab.link.console import Console
from embecg_lab.link.events import Event, Frame, Reader, decode
from embecg_lab.link.port import REPL_BAUD, Port, SerialPort, Unplugged, find_port
from embecg_lab.virtual.bench import Bench, generated_signal

VIRTUAL_PORTS = ("sim", "rp2040-sim")
LASTING_FAULT = 3  # times that a board names it without measuring, before we give up

# The firmware ignores these. A board left at either REPL reboots on them, and so runs main.py.
_LEAVE_RAW_REPL, _REBOOT = b"\x02", b"\x04"
_PATIENCE_S = 20  # a Pico W may take 15 to give up on its radio
_LONGEST_READ_S = 0.1  # beyond that it was this computer that stalled, not the board


def open_port(
    name: str | None = None,
    baud: int = REPL_BAUD,
    bench: Bench | None = None,
    real_time: bool = True,
) -> Port:
    """A serial port, the one board that is plugged in, or one of VIRTUAL_PORTS on a `bench`."""
    if name not in VIRTUAL_PORTS:
        return SerialPort(name or find_port(), baud)
    bench = bench or Bench(generated_signal(500), defaults("pico"))
    if name == "sim":
        from embecg_lab.virtual.hosted import HostedBoard

        return HostedBoard(bench, real_time=real_time)
    from embecg_lab.virtual.emulated import EmulatedBoard

    return EmulatedBoard(bench)


def frames(
    port: Port, restart: bool = False, on_text: Callable[[str], object] = lambda line: None
) -> Iterator[Frame]:
    """Until the port raises Unplugged or sends no more. `restart` asks for a new session.

    `on_text` is given each line that the board prints outside its frames.
    """
    port.write(_LEAVE_RAW_REPL + (link.RESTART if restart else b"\r") + _REBOOT)
    decoder, console = Decoder(), Console()
    said, waited = "", 0.0

    def take(received: bytes, last: bool = False) -> list[Frame]:
        nonlocal said, waited
        if found := decode(decoder, received, last):
            said, waited = "", 0.0
        for said in console.lines(decoder.skipped):
            on_text(said)
        return found

    while waited < _PATIENCE_S:
        began = port.seconds()
        try:
            received = port.read()
        except Unplugged:
            yield from take(b"", last=True)
            raise
        waited += min(port.seconds() - began, _LONGEST_READ_S)
        yield from take(received)
    yield from take(b"", last=True)  # a frame that was cut short may be holding text back
    if said:
        raise Unplugged(f"{port.name} is not running the firmware; it last said: {said.strip()}")
    raise Unplugged(f"{port.name} is silent: run embecg flash, and check the link's setting")


def listen(port: Port) -> Iterator[Event]:
    """What the board says, without disturbing it. Ends only by raising Unplugged."""
    reader = Reader()
    for frame in frames(port):
        yield from reader.take(frame)
