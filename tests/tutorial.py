"""The steps of docs/tutorial.md. Run this file to draw its pictures again."""

import contextlib
import io
import re
import shutil
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGE = (DOCS / "tutorial.md").read_text(encoding="utf-8")
PICTURES = re.findall(r"\]\(images/(.+?)\)", PAGE)
# Each block of code, and the output that the page shows directly below it.
STEPS = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", PAGE, re.DOTALL)


def run(code, names):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        exec(code, names)
    return output.getvalue()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        names = {}
        for code, _ in STEPS:
            print(run(code, names), end="")
        for picture in PICTURES:
            shutil.copy(picture, DOCS / "images")
