import base64
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.patches import FancyArrowPatch

import arcproof as ap
from arcproof.report import figures
from tests.models.samples import BOUNDED, GRID, PROBLEMS

CASES = PROBLEMS | {
    "cut node": ap.TreePair([tuple(edge) for edge in ["ra", "ab", "br", "bc"]]),
    "hoffman set": ap.MinCostFlow(BOUNDED, {"s": 99, "t": -99}),
    "negative cycle": ap.ShortestPath([(0, 1, 1), (1, 0, -2)], 0),
    "all pairs": ap.ShortestPath(GRID),
    "all disjoint pairs": ap.DisjointPaths(GRID, 0),
}


@pytest.mark.parametrize("case", CASES)
def test_every_answer_has_a_picture(tmp_path, case):
    figure = ap.plot(ap.solve(CASES[case]), tmp_path / "picture.svg")
    assert figure.axes[0].get_legend().get_texts()
    assert ElementTree.parse(tmp_path / "picture.svg").getroot().tag.endswith("svg")


def test_both_trees_are_drawn_in_two_line_styles():
    arrows = [
        p for p in ap.plot(ap.solve(ap.TreePair(GRID))).axes[0].patches if isinstance(p, FancyArrowPatch)
    ]
    assert sorted(arrow.get_linestyle() for arrow in arrows) == ["-"] * 8 + ["--"] * 8


def test_labels_are_escaped_and_the_page_stands_alone(tmp_path):
    names = ["<script>alert(1)</script>", r"$\frac$", "--><b>東京\x1b"]
    result = ap.solve(ap.TreePair([(names[at], names[at - 1], 1) for at in range(3)]))
    ap.write_report(result, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    for text in page, result._repr_html_():
        assert "&lt;script&gt;" in text
        assert not re.search("<script|<b>|\x1b|https?:", text)
    picture = ElementTree.fromstring(base64.b64decode(re.search('base64,([^"]+)', page)[1]))
    assert not [element for element in picture.iter() if element.tag.endswith("script")]


@pytest.mark.parametrize(
    "line",
    [
        "solve tree-pair sndlib/polska",
        "compare tree-pair sndlib/polska -m exact,ears",
        "validate tree-pair grid -m ears",
        "study tree-pair grid:seed=0..2 -m exact,ears",
    ],
)
def test_the_commands_write_pictures_and_pages(cli, line):
    cli(line, "--plot", "picture.png", "--report", "page.html")
    assert Path("picture.png").read_bytes().startswith(b"\x89PNG")
    assert "<table>" in Path("page.html").read_text()


def test_without_matplotlib_the_error_comes_first(cli, monkeypatch):
    monkeypatch.setattr(figures, "can_plot", lambda: False)
    failed = cli("solve tree-pair sndlib/polska --plot picture.png", code=2)
    assert (failed.stdout, '".[plot]"' in failed.stderr) == ("", True)
