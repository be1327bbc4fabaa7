"""The examples as a user runs them, with the plug-in installed into a temporary folder."""

import csv
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from channel_files import channel, saved

import tcqlab

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
SCENARIO = ["--scheme", "sign-delta", "--antennas", "16", "--users", "2", "--intervals", "30"]


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plug-in")
    # A build leaves files beside its source.
    source = shutil.copytree(EXAMPLES / "sign_delta", folder / "source")
    path = [str(folder / "site"), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(path)}

    def python(*arguments):
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(
            command, capture_output=True, text=True, cwd=folder, env=environment, timeout=180
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    python("-m", "pip", "install", *offline, "--target", folder / "site", source)
    return python


def test_the_plug_in_gives_the_same_figures_offline_and_live(python):
    offline = json.loads(python("-m", "tcqlab", "simulate", "--json", "--drops", 1, *SCENARIO))
    live = json.loads(python("-m", "tcqlab", "run", "--json", "--clock", "lockstep", *SCENARIO))
    assert offline["bits_per_report"] == live["bits_per_report"] == 32
    assert offline["sgcs"] > 0.9
    assert live["sum_rate"] == pytest.approx(offline["sum_rate"], rel=1e-5)
    assert live["resyncs"] == 0


def test_the_readme_checks_and_runs_the_codec_from_python(python):
    (code,) = re.findall(r"```py\n(.*?)```", (EXAMPLES / "README.md").read_text("utf-8"), re.DOTALL)
    perfect = tcqlab.simulate({"epsilon": 0.9881}).sum_rate_perfect
    assert 0.8 * perfect < float(python("-c", code)) < perfect


def test_the_plug_in_gets_on_the_board_of_a_file(python, tmp_path):
    trace = ["--trace", saved(tmp_path, channel().T), "--axes", "antenna,user,time"]
    board = ["--schemes", "sign-delta,nr-type1", "--report-every", 1, "--out", tmp_path / "board"]
    python("-m", "tcqlab", "compare", *trace, *board, "--workers", 1)
    with (tmp_path / "board/results.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["bits_per_report"] for row in rows if row["scheme"] == "sign-delta"] == ["16"]


def test_the_live_tests_pass_outside_the_project(tmp_path):
    folder = shutil.copytree(EXAMPLES / "live_tests", tmp_path / "copy")
    command = [sys.executable, "-m", "pytest", "-q"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, timeout=300)
    assert (done.returncode, "3 passed" in done.stdout) == (0, True), done.stdout


TRAIN_BRIEFLY = """
import numpy as np, tcqlab, train
cell = tcqlab.Scenario(preset="dense-urban", drops=1, intervals=4)
np.save("train.npy", tcqlab.draw_channels(cell.replace(seed=1, drops=30), directions=True))
for steps in (4, 60):
    codec = train.wrap(train.train("train.npy", steps))
    print(tcqlab.simulate(cell, codec=codec).sgcs)
tcqlab.testing.check_codec(codec, intervals=2)
"""


@pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="PyTorch is not installed")
def test_the_autoencoder_learns_and_keeps_the_contract(tmp_path):
    folder = shutil.copytree(EXAMPLES / "autoencoder", tmp_path / "copy")
    command = [sys.executable, "-W", "error::UserWarning", "-c", TRAIN_BRIEFLY]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, timeout=300)
    assert done.returncode == 0, done.stderr
    early, later = map(float, done.stdout.split())
    assert later > 5 * max(early, 1 / 32)  # a random direction has 1/M
