"""A program written against a release keeps working."""

import json
import re
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from disorder import disorderly_run
from interface import interface
from json_client import JsonClient, Refused
from live import command, handset, station

import tcqlab
from common.scenario.options import FIRST_OPTIONS

pytestmark = pytest.mark.slow

CELL = ("--clock=lockstep", "--antennas=16", "--intervals=60", "--loss=0.1", "--delay=1")


def test_no_name_argument_scheme_flag_or_route_has_gone(frozen):
    now = interface()
    for kind, lines in json.loads((frozen / "interface.json").read_text()).items():
        assert len(lines) >= 10
        assert sorted(set(lines) - set(now[kind])) == []


def test_the_released_handset_gives_the_simulators_figures(source):
    with (
        station(*CELL, "--users=3", "--expiry-s=120") as bs,
        handset(bs.url, path=[source]) as one,
        handset(bs.url, "--count=2", path=[source]) as two,
    ):
        live = bs.wait_until_finished()
        assert (one.wait(60), two.wait(60)) == (0, 0)
    offline = tcqlab.simulate(live["scenario"])
    assert live["sum_rate"] == pytest.approx(offline.sum_rate, abs=1e-5)
    assert (live["reports_lost"], live["resyncs"]) == (offline.reports_lost, 0)


@pytest.mark.parametrize("flag", ["--rx-antennas=2", "--report-every=2"])
def test_the_first_handsets_are_refused_on_a_cell_that_they_cannot_describe(frozen, source, flag):
    if flag.partition("=")[0] in (frozen / "interface.json").read_text():
        pytest.skip("this release knows the option")
    cause = f"this cell sets {flag[2:-2].replace('-', '_')}, which this handset does not know"
    with station(*CELL, flag) as bs, handset(bs.url, path=[source]) as old:
        assert (old.wait(120), cause in old.log()) == (2, True), old.log()
        with closing(JsonClient(bs.url)) as client, pytest.raises(Refused, match=cause):
            client.run([])
        assert bs.get("/v1/users") == []


def test_a_json_client_of_the_first_protocol_gives_the_simulators_figures():
    steps = np.random.default_rng(2).normal(size=(60, 1, 32)).view(complex)
    steps[1:] *= 0.1
    h = steps.cumsum(axis=0)
    h /= np.sqrt(np.mean(abs(h) ** 2))
    with station(*CELL) as bs, closing(JsonClient(bs.url)) as client:
        assert set(client.run(h[:, 0].tolist())) == {"accepted", "lost"}
        live = bs.wait_until_finished()
    offline = tcqlab.simulate(live["scenario"], channels=h)
    assert live["sum_rate"] == pytest.approx(offline.sum_rate, abs=1e-4)


def test_the_manuals_python_runs(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (source / "docs/python.md").read_text(encoding="utf-8"), {}
    for code in re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        exec(code, names)
    assert names["mine"].bits == 200


def test_the_released_plug_in_runs_live(source, tmp_path):
    plug_in = (source / "examples/sign_delta/sign_delta.py").read_text(encoding="utf-8")
    (tmp_path / "sign_delta.py").write_text(plug_in, encoding="utf-8")
    entry = "[tcqlab.codecs]\nsign-delta = sign_delta:SignDelta\n"
    (installed := tmp_path / "sign_delta-1.0.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: sign-delta\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text(entry)
    flags = (*CELL[1:], "--users=2", "--drops=1", "--scheme=sign-delta", "--json")
    rates = []
    for folders, way in [
        ([source, tmp_path], ["simulate"]),
        ([tmp_path], ["run", CELL[0], "--processes=1"]),
    ]:
        with command(*way, *flags, path=folders) as process:
            rates.append(process.summary()["sum_rate"])
    assert rates[1] == pytest.approx(rates[0], abs=1e-5)


def test_this_handset_speaks_json_to_the_released_station(source):
    with (
        station(*CELL, "--users=3", "--expiry-s=120", path=[source]) as bs,
        handset(bs.url),
        handset(bs.url, "--count=2"),
    ):
        live = bs.wait_until_finished()
    assert live["sum_rate"] == pytest.approx(tcqlab.simulate(live["scenario"]).sum_rate, abs=1e-5)


@pytest.mark.parametrize("seed", [0, 1])
async def test_the_released_cell_takes_a_disorderly_run_just_as_this_one(source, tmp_path, seed):
    """Its replay refuses a recording in which any report would have had another status."""
    ours = await disorderly_run(tmp_path / "run.db", seed)
    # That release is spared the names that it does not know.
    with closing(sqlite3.connect(tmp_path / "run.db")) as file, file:
        record = json.loads(file.execute("SELECT scenario FROM run").fetchone()[0])
        known = {name: value for name, value in record.items() if name in FIRST_OPTIONS}
        file.execute("UPDATE run SET scenario = ?", [json.dumps(known)])
        file.execute("UPDATE events SET detail = json_remove(detail, '$.expired')")
    with command("replay", tmp_path / "run.db", "--json", path=[source]) as replay:
        theirs = replay.summary()
    counts = ("reports_lost", "reports_absent", "reports_late", "resyncs", "intervals_unscored")
    assert all(theirs[name] for name in counts)
    for name in theirs.keys() - {"scenario", "version", "sum_rate_ci95"}:
        assert ours[name] == pytest.approx(theirs[name], rel=1e-9), name
