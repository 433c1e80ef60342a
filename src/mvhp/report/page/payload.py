"""The numbers behind a page's charts, in full precision, for its script."""

import base64
import json
import re
from collections import Counter
from typing import Any

import numpy as np

from mvhp.core.arrays import Array
from mvhp.report.page.chart import Chart

_LONGEST_NAME = 100  # characters of a download's name, which file systems limit


class Payload:
    """The charts that a page has drawn so far. What several of them share is held once."""

    def __init__(self) -> None:
        self.size = 0  # bytes, about
        self._charts: list[dict[str, Any]] = []
        self._shared: dict[str, int] = {}
        self._names = Counter[str]()

    def add(self, chart: Chart) -> int:
        """Keep a chart, and return the number by which the script finds it."""
        lines = [
            line._asdict()
            | {
                "values": self._array(line.values),
                "band": line.band and [self._array(edge) for edge in line.band],
            }
            for line in chart.lines
        ]
        content = {
            "title": chart.title,
            "file": self._file_name(chart.title),
            "x": self._array(chart.x),
            "labels": self._held(json.dumps(list(chart.labels), separators=(",", ":"))),
            "timed": chart.timed,
            "lines": lines,
            "zero": chart.zero,
            "shaded": list(chart.shaded),
            "range": chart.range if chart.limits else None,
            "opens": chart.opens,
        }
        self._charts.append(content)
        self.size += len(json.dumps(content))
        return len(self._charts) - 1

    def to_json(self) -> str:
        """Return JSON in which no name can end the script element."""
        charts = json.dumps(self._charts, separators=(",", ":"))
        return f'{{"charts":{charts},"shared":[{",".join(self._shared)}]}}'.replace("<", "\\u003c")

    def _array(self, values: Array) -> int:
        """Hold doubles as base 64, which is exact and shorter than their digits."""
        return self._held(f'"{base64.b64encode(np.asarray(values, "<f8").tobytes()).decode()}"')

    def _held(self, text: str) -> int:
        if text not in self._shared:
            self._shared[text] = len(self._shared)
            self.size += len(text)
        return self._shared[text]

    def _file_name(self, title: str) -> str:
        stem = "_".join(re.findall(r"[^\W_]+", title))[:_LONGEST_NAME] or "chart"
        self._names[stem.casefold()] += 1
        count = self._names[stem.casefold()]
        return f"{stem}.csv" if count == 1 else f"{stem}-{count}.csv"
