import base64
import dataclasses
import html
import re
import subprocess
import sys
from html.parser import HTMLParser

import matplotlib as mpl
import pytest
from matplotlib import pyplot
from plots_cases import AWKWARD, ROOT, awkward, problem, solved, svg_texts

import cbmopt as cbm
from cbmopt import plots
from cbmopt.plots import _page, _wiring


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.source, self.tags, self.links = path.read_text(encoding="utf-8"), set(), []
        self.feed(self.source)
        self.text = html.unescape(re.sub("<[^>]*>", " ", self.source))
        self.pictures = [base64.b64decode(link.partition(",")[2]).decode() for link in self.links]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]


@pytest.fixture
def page(tmp_path):
    def written(result, **options):
        plots.write_report(result, tmp_path / "report.html", **options)
        return Page(tmp_path / "report.html")

    return written


@pytest.mark.parametrize(
    ("model", "pictures", "phrases"),
    [
        ("spares", 2, ["at most 2 spares", "1.57 per period", "wear level 2", "no other policy"]),
        ("inspection", 3, ["Inspect in periods 0 and 3", "2,061", "no other calendar"]),
        ("predictive_published", 3, ["Inspect every 45", "with 95% confidence"]),
        ("fleet", 3, ["about every 646 running hours", "49.87 per year", "Order 25 spares"]),
    ],
)
def test_each_problem_gets_a_self_contained_page(page, model, pictures, phrases):
    result = solved(model)
    written = page(result)
    assert [phrase for phrase in phrases if phrase not in written.text] == []
    assert len(written.links) == pictures
    assert all(link.startswith("data:image/svg+xml") for link in written.links)
    assert not written.tags & {"script", "link", "iframe"}
    assert dataclasses.replace(result._report(), notes=()).html() in written.source
    assert all(note in written.text for note in result.notes)


def test_only_what_is_proven_is_called_proven(page):
    plant, best = problem("load_sharing"), solved("load_sharing")
    assert "proven" not in page(plant.evaluate(best)).text
    simulated = page(plant.simulate(best, runs=2, periods=50)).text
    assert "95% confidence" in simulated
    assert "How it plays out" in simulated
    bounded = dataclasses.replace(best, accuracy="bounded", lower_bound=0.9 * best.cost)
    assert "could save at most 10%" in page(bounded).text


def test_names_and_title_stay_text(page):
    written = page(awkward(), title="<i>\u6cf5</i> & co")
    assert not written.tags & {"b", "i"}
    assert "<i>\u6cf5</i> & co" in written.text
    assert AWKWARD[0] in written.text
    assert set(AWKWARD) <= set(svg_texts(written.pictures[-1]))


def test_a_picture_past_its_limit_gives_way_to_a_sentence(page, monkeypatch):
    monkeypatch.setattr(_wiring, "MAX_BOXES", 3)
    assert "There is no picture: the diagram needs" in page(solved("predictive_published")).text


def test_the_users_style_is_neither_used_nor_changed(page):
    plain = page(solved("load_sharing")).source
    with pyplot.style.context("dark_background"):
        before = dict(mpl.rcParams)
        assert page(solved("load_sharing")).source == plain
        assert dict(mpl.rcParams) == before
    assert not pyplot.get_fignums()


def test_a_failure_leaves_the_old_page(tmp_path, monkeypatch):
    path = tmp_path / "report.html"
    path.write_text("old")
    monkeypatch.setattr(_page, "_svg", lambda picture: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        plots.write_report(solved("fleet"), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_missing_folder_is_explained(tmp_path):
    with pytest.raises(cbm.InputError, match="cannot write"):
        plots.write_report(solved("load_sharing"), tmp_path / "absent" / "report.html")


def test_the_command_writes_a_page_without_starting_a_backend(tmp_path):
    script = (
        "import sys, cbmopt.plots; from cbmopt.cli import main\n"
        "assert 'matplotlib' not in sys.modules\n"
        "assert main(['solve', *sys.argv[1:]]) == 0\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    arguments = [ROOT / "models" / "inspection.toml", "--report", tmp_path / "report.html"]
    subprocess.run([sys.executable, "-c", script, *arguments], check=True, capture_output=True)
    assert "<h1>inspection</h1>" in Page(tmp_path / "report.html").source
