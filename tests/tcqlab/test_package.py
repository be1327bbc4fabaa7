"""What `import tcqlab` offers, loads and trips over."""

import subprocess
import sys
from pathlib import Path

import pytest

import tcqlab


def python(code, cwd=None):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=cwd)


def test_the_public_names_stay():
    names = [
        "Codec",
        "CodecError",
        "LinkError",
        "Result",
        "RunError",
        "Scenario",
        "ScenarioError",
        "StorageError",
        "TcqlabError",
        "TcqlabWarning",
        "TraceError",
        "__version__",
        "compare",
        "draw_channels",
        "live_cell",
        "load_scenario",
        "load_trace",
        "make_codec",
        "memoryless_codec",
        "run_sweep",
        "schemes",
        "simulate",
        "testing",
        "theory",
    ]
    assert tcqlab.__all__ == names
    errors = [getattr(tcqlab, name) for name in names if name.endswith("Error")]
    assert all(issubclass(error, tcqlab.TcqlabError) for error in errors)
    assert all(getattr(tcqlab, name) for name in names)


@pytest.mark.parametrize(
    ("imports", "spared"),
    [
        ("tcqlab.cli", ["numpy", "numba", "pydantic"]),
        ("tcqlab.cli.ue, ue_client.handset", ["fastapi", "matplotlib", "h5py"]),
    ],
)
def test_heavy_libraries_load_late(imports, spared):
    done = python(f"import sys, {imports}; print([m for m in {spared} if m in sys.modules])")
    assert done.stdout == "[]\n", done.stderr


@pytest.mark.parametrize("first", ["", "import common; "])
def test_a_users_own_common_is_named_as_the_shadow(tmp_path, first):
    (tmp_path / "common.py").write_text("")
    done = python(f"{first}import tcqlab", cwd=tmp_path)
    assert "common.py shadows tcqlab's own package 'common'" in done.stderr


def test_the_citation_names_this_version():
    lines = (Path(__file__).parents[2] / "CITATION.cff").read_text("utf-8").splitlines()
    assert f"version: {tcqlab.__version__}" in lines
