import base64
import csv
import re
from html import escape
from xml.etree import ElementTree

import openpyxl
import pytest
from matplotlib.figure import Figure
from rich.console import Console

import batchopt
from batchopt.reports import markup, terminal
from batchopt.reports.contents import report_of
from batchopt.reports.report import Listing
from tests.problems import AWKWARD_NAMES, awkwardly_named_plant, awkwardly_named_site, load


@pytest.fixture(scope="module", params=["site", "plant"])
def result(request):
    if request.param == "site":
        return batchopt.schedule(awkwardly_named_site().replace(horizon=200), step=1)
    return batchopt.size(awkwardly_named_plant())


def test_names_stay_text_in_the_terminal(result, capsys):
    terminal.show(report_of(result))
    printed = capsys.readouterr().out
    assert all(name in printed for name in AWKWARD_NAMES)


@pytest.mark.parametrize("width", [40, 60, 80])
def test_a_narrow_terminal_cuts_no_number(width, capsys, monkeypatch):
    monkeypatch.setattr(terminal, "_console", lambda: Console(width=width))
    report = report_of(batchopt.size(load("plant-vessels")))
    terminal.show(report)
    words = capsys.readouterr().out.split()
    cells = [cell for listing in report.listings for row in listing.shown_rows() for cell in row]
    assert {word for cell in cells for word in cell.split()} <= set(words)


def test_names_stay_text_in_a_workbook(result, tmp_path):
    batchopt.write(result, tmp_path / "r.xlsx")
    cells = [
        c for sheet in openpyxl.load_workbook(tmp_path / "r.xlsx") for row in sheet for c in row
    ]
    assert set(AWKWARD_NAMES) <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}
    assert pytest.approx(result.objective) in [cell.value for cell in cells]


def test_names_stay_text_in_csv(result, tmp_path):
    batchopt.write(result, tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(encoding="utf-8-sig") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {"'=1+1", *AWKWARD_NAMES[1:]} <= cells
    assert "=1+1" not in cells


def test_names_stay_text_in_a_page_that_needs_no_network(result, tmp_path):
    batchopt.write(result, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert escape("<b>") in page
    assert not re.search(r"<b>|<script|<link|https?:", page)
    pictures = [
        ElementTree.fromstring(base64.b64decode(x)) for x in re.findall(r'base64,(.*?)"', page)
    ]
    drawn = " ".join(text for picture in pictures for text in picture.itertext())
    assert all(name in drawn for name in AWKWARD_NAMES)
    assert re.search("heuristic|EOQ", drawn)


def test_pictures_as_files(result, tmp_path):
    batchopt.write(result, tmp_path / "r.png")
    batchopt.write(result, tmp_path / "r.svg")
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert "$x$" in "".join(ElementTree.parse(tmp_path / "r.svg").getroot().itertext())


def test_names_stay_text_in_markdown_and_latex():
    listing = Listing("t", ("name",), [["a_b|<b> $x$ 5%"]])
    assert r"a\_b\|\<b\> \$x\$ 5%" in markup.markdown(listing)
    assert r"a\_b\textbar{}\textless{}b\textgreater{} \$x\$ 5\%" in markup.latex(listing)


def test_the_gantt_chart_has_a_bar_for_each_batch():
    result, ax = batchopt.schedule(load("digesters-8"), step=1), Figure().add_subplot()
    assert batchopt.plot_schedule(result, ax) is ax
    assert [len(row.get_paths()) for row in ax.collections] == [
        sum(b.digester == k for b in result.batches) for k in range(1, 9)
    ]


@pytest.mark.parametrize("name", ["farm", "harvest"])
def test_the_gas_curve_ends_at_the_plans_gas(name):
    result = batchopt.schedule(load(name), step=7)
    (line,) = batchopt.plot_gas(result, Figure().add_subplot()).lines
    assert line.get_ydata()[-1] == pytest.approx(result.gas)


def test_a_tanks_plot_dips_by_its_shortfall_and_stays_within_its_size():
    result = batchopt.size(load("yi"))
    level, size, floor, _ = batchopt.plot_tank(result, "feedstock 1", Figure().add_subplot()).lines
    assert min(level.get_ydata()) == pytest.approx(-121.911, abs=1e-3)
    assert max(level.get_ydata()) <= size.get_ydata()[0] == result.tanks[0].size
    assert floor.get_ydata()[0] == 0
