"""The link's frames, appended to a new file in a mounted folder."""

import errno
import os

from embecg._viper import const
from embecg_board.link import LOG_SUFFIX, Encoder

_SECTOR = const(512)


class Log:
    """Nothing is ever rewritten, so a power cut can only shorten the file."""

    def __init__(self, folder: str) -> None:
        stems = (name.split(".")[0] for name in os.listdir(folder) if name.endswith(LOG_SUFFIX))
        number = 1 + max([0] + [int(stem) for stem in stems if stem.isdigit()])
        self._file = open(f"{folder.rstrip('/')}/{number:05d}{LOG_SUFFIX}", "ab")  # noqa: SIM115
        self.encoder = Encoder(_SECTOR)

    def write(self) -> None:
        """Append the whole sectors that are waiting."""
        while (sector := self.encoder.peek()) is not None:
            if self._file.write(sector) != _SECTOR:
                raise OSError(errno.EIO)
            self.encoder.advance()

    def sync(self) -> None:
        self._file.flush()

    def close(self, failed: bool = False) -> None:
        try:
            try:
                if not failed:
                    self._file.write(self.encoder.rest())
            finally:
                self._file.close()
        except OSError:
            pass  # the card is full or gone; what it holds is readable as it is
