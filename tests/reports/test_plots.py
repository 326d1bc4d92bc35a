"""Plots."""

import sys

import numpy as np
import pytest
from claim_cases import TRIALS
from harness import EXAMPLES, cli, example, result
from run_cases import (
    WRONG,
)
from small_cases import HOSTILE

import oracle
from oracle.reports import plots


def test_amplification_is_drawn(tmp_path):
    assert (
        cli("plot", "wave-standard", "--kind", "amplification", "-o", tmp_path / "a.svg").status
        == 0
    )
    assert (
        cli(
            "check", TRIALS / "upwind.toml", "--only", "stability", "--html", tmp_path / "a.html"
        ).status
        == 0
    )
    assert (
        "phase error" in (tmp_path / "a.svg").read_text()
        and "phase error" in (tmp_path / "a.html").read_text()
    )


@pytest.mark.parametrize("name", ["a wall of a plate", "a cold start"])
def test_the_errors_are_drawn(name, tmp_path):
    (tmp_path / "a.toml").write_text(WRONG[name][0]().to_toml())
    assert (
        cli("plot", tmp_path / "a.toml", "--kind", "convergence", "-o", tmp_path / "a.svg").status
        == 0
    )
    _, out, _ = cli(
        "check", tmp_path / "a.toml", "--only", "convergence", "--html", tmp_path / "a.html"
    )
    assert "rate" in out and all(
        "on the finest grid" in (tmp_path / f"a.{kind}").read_text() for kind in ("svg", "html")
    )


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
