"""Plots and the HTML report."""

import os
import shutil
import sys

import numpy as np
import pytest
from harness import EXAMPLES, cli, example, result
from playwright.sync_api import sync_playwright

import oracle
from oracle.reports import plots

HOSTILE = '<img src=x onerror="document.title=1"></td>$^$'


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_formats(tmp_path, suffix, start):
    (tmp_path / "a.toml").write_text(example("heat-2d").replace(name=HOSTILE).to_toml())
    assert cli("plot", tmp_path / "a.toml", "-o", tmp_path / f"a.{suffix}").status == 0
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)


def test_lattice_plot_marks_the_stencil_at_45_degrees():
    figure, wave = plots.new_figure(), oracle.load("wave")
    plots.lattice(figure, wave, oracle.run(wave, sites=5, initial={"u": 1}))
    marks = {text.get_text(): np.array(text.xy) for text in figure.axes[0].texts}
    right, up = marks["[1,0]"] - marks["[0,0]"], marks["[0,1]"] - marks["[0,0]"]
    assert (
        len(marks) == 6 and right[0] == pytest.approx(right[1]) and up[0] == pytest.approx(-up[1])
    )


def test_convergence_plot_shows_the_measured_slope():
    figure = plots.new_figure()
    plots.charts(figure, example("kdv"), result(example("kdv"), "limit"))
    assert np.polyfit(*np.log(figure.axes[0].lines[0].get_data()), 1)[0] == pytest.approx(
        2, abs=0.05
    )


def test_counterexample_of_code(tmp_path):
    assert (
        cli(
            "plot",
            EXAMPLES / "invariant_heat.case.toml",
            "--only",
            "invariance:add*",
            "-o",
            tmp_path / "a.svg",
        ).status
        == 0
    )
    assert "after add_solution" in (tmp_path / "a.svg").read_text()


def test_without_matplotlib(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    status, _, err = cli("plot", "heat", "-o", tmp_path / "a.png")
    assert status == 2 and "pip install matplotlib" in err
    assert cli("check", "wave-standard", "--html", tmp_path / "a.html").status == 0


def test_page_in_a_browser(tmp_path):
    chromium = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if chromium is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not on PATH")
    case = oracle.Case(
        extends=example("heat-ftcs"),
        name=HOSTILE,
        description=HOSTILE,
        symmetries={HOSTILE: {"u": "x^3"}},
    )
    (tmp_path / "a.toml").write_text(case.to_toml())
    assert cli("check", tmp_path / "a.toml", "--html", tmp_path / "a.html").status == 1
    with sync_playwright() as playwright:
        page, requests = (
            playwright.chromium.launch(executable_path=chromium).new_page(offline=True),
            [],
        )
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "a.html").as_uri())
        assert (
            len(requests) == 1
            and page.locator("img, script").count() == 0
            and page.inner_text("h2") == HOSTILE
        )
        assert page.locator(
            "svg circle"
        ).count() > 5 and "--only invariance:galilean" in page.inner_text("table")
        top, bottom = (
            page.locator("mfrac").first.locator("> *").nth(k).bounding_box() for k in (0, 1)
        )
        assert top["y"] + top["height"] <= bottom["y"]
        for width in (1300, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
