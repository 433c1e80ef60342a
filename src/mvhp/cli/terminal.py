"""Standard output, which is written whole or fails loudly, and standard error."""

import os
import sys

from mvhp.errors import MvhpError
from mvhp.reader.web import public
from mvhp.report.words import printable


def tell(message: str) -> None:
    print(printable(public(message)), file=sys.stderr)


def say(content: str | bytes) -> None:
    """A line of text, or a file's bytes. A reader that has closed the pipe wants no more."""
    stream = sys.stdout
    if not hasattr(stream, "buffer"):  # In a notebook, standard output takes only text.
        stream.write(content.decode() if isinstance(content, bytes) else f"{content}\n")
        return
    if isinstance(content, bytes) and stream.isatty():  # A name must not steer the terminal.
        content = "\n".join(map(printable, content.decode().removesuffix("\n").split("\n")))
    data = (
        content
        if isinstance(content, bytes)
        else f"{content}\n".encode(stream.encoding, "backslashreplace")
    )
    try:
        stream.flush()
        rest = memoryview(data)
        while rest:  # Unbuffered, a write may take only a part.
            rest = rest[stream.buffer.write(rest) or 0 :]
        stream.buffer.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or the exit would flush again
        if not isinstance(error, BrokenPipeError):
            raise MvhpError(
                f"Cannot write to standard output: {error.strerror}. Choose another place."
            ) from error
