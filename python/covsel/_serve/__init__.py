"""The Python end of the R package, which starts it as a child process and keeps it between calls.

For each call, R puts a file "request" in a new folder, and writes the folder's name in hexadecimal
on a line. We put a file "reply" beside it, and write a line back. Both are in R's own serialisation
format, and hold only data. Progress goes to stderr.
"""

import io
import os
import sys
import threading
from pathlib import Path
from queue import SimpleQueue

from covsel._files.r_format import unserialize
from covsel._files.r_writer import serialize
from covsel._serve.calls import answer

PROTOCOL = 1  # the R package has the same number


class _Stderr(io.TextIOWrapper):
    """A progress bar appears by itself only on a terminal, and here that is R's."""

    is_watched = False

    def isatty(self) -> bool:
        return self.is_watched


def _listen(requests: int, folders: SimpleQueue[Path]) -> None:
    """Queue each folder that R names, and end the process when R goes, even during a call."""
    for line in open(requests, "rb", closefd=False):  # noqa: SIM115
        folders.put(Path(os.fsdecode(bytes.fromhex(line.decode()))))
    os._exit(0)


def main() -> None:
    """Answer R's requests until it goes."""
    requests, replies = os.dup(0), os.dup(1)
    # On Windows, loading a library can wait for ever while another thread is reading stdin.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # so that nothing else that is printed can pass for a reply
    sys.stderr = stderr = _Stderr(sys.stderr.buffer, "utf-8", "replace", write_through=True)
    folders: SimpleQueue[Path] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, folders), daemon=True).start()
    os.write(replies, f"{PROTOCOL}\n".encode())
    try:
        while folder := folders.get():
            request = dict(unserialize(folder / "request", None).items)
            stderr.is_watched = bool(request["watched"].value[0])
            reply = answer(
                request["call"].value[0], request["arguments"], request["folder"].value[0]
            )
            with (folder / "reply").open("wb") as file:
                file.writelines(serialize(reply))
            del request, reply
            stderr.flush()
            os.write(replies, b"done\n")
    except KeyboardInterrupt:
        os._exit(130)
