"""Studies, timed as whole commands."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Figure, seconds

_STUDY = "-m arcproof study tree-pair sndlib/* --max-nodes 30 --roots all --maximal"


def _study(methods: str, workers: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        options = ["-m", methods, "--workers", str(workers), "-o", Path(folder, "rows.jsonl")]
        subprocess.run([sys.executable, *_STUDY.split(), *options], check=True, capture_output=True)


def two_workers() -> Iterator[Figure]:
    # The second study is short enough for each worker's start-up to show.
    for methods, repeats in ("exact,tight,search,ears,br", 1), ("exact,search,ears,br", 3):
        one, two = (seconds(lambda m=methods, w=workers: _study(m, w), repeats) for workers in (1, 2))
        what = f"`{methods}` on every root of the SNDlib networks of up to 30 nodes, two workers against one"
        yield Figure(
            what,
            f"{one / two:.2f}x faster ({two:.1f} s against {one:.1f} s)",
            "at least 1.7x",
            one >= 1.7 * two,
        )
