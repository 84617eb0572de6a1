"""The code that the README and the manual show."""

import re
from pathlib import Path

FILE_NAME = re.compile(r"(?:#|//) (\S+\.\w+)\n")


def blocks(page):
    """The language and the code of each fenced block."""
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def save_named_blocks(page, directory=Path()):
    """A block that opens with a comment such as `# decay.toml` is that file."""
    for _, code in blocks(page):
        if name := FILE_NAME.match(code):
            (directory / name[1]).write_text(code)
