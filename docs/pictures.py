"""Redraw the tutorials' pictures by running their code."""

import contextlib
import re
import shutil
import tempfile
import warnings
from pathlib import Path

import matplotlib

TUTORIALS = Path(__file__).resolve().parent / "tutorials"

matplotlib.use("Agg")
warnings.simplefilter("ignore")
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    shutil.copytree(TUTORIALS.parents[1] / "examples", folder, dirs_exist_ok=True)
    for page in sorted(TUTORIALS.glob("*.md")):
        exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)), {})
    for picture in Path().glob("*.png"):
        shutil.copy(picture, TUTORIALS)
