import json

import numpy as np
import pytest

from benchmarks import harness

CELLS = harness.grid(d=[1, 2], method=["a", "b"])


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(harness, "CACHE", tmp_path)


def options(*words):
    return harness.parser("", repetitions=2).parse_args(words)


def seeds(*words):
    return harness.run("toy", lambda seed, d, method: seed, CELLS, options(*words))


def test_methods_share_seeds_and_nothing_else_does():
    first, other_method, other_d, _ = seeds()
    assert first == other_method
    assert len({*first, *other_d, *seeds("--seed", "1")[0]}) == 6


def test_an_interrupted_run_resumes(tmp_path):
    calls = []

    def run(*words):
        return harness.run(
            "toy", lambda seed, **_: calls.append(seed) or seed, CELLS, options(*words)
        )

    complete = run()
    log = tmp_path / "toy.jsonl"
    log.write_text(log.read_text()[:-5])
    assert run() == run() == complete
    assert len(calls) == 8 + 1
    assert run("--fresh") == complete
    assert len(calls) == 8 + 1 + 8


def test_the_result_file_records_its_origin(tmp_path):
    harness.save("toy", [{"d": np.int64(5)}], options("--output", str(tmp_path)), n=10)
    saved = json.loads((tmp_path / "toy.json").read_text())
    assert (saved["rows"], saved["n"], saved["repetitions"]) == ([{"d": 5}], 10, 2)
    assert saved["versions"]["numpy"] == np.__version__


def test_rejections_include_alpha_and_refuse_nan():
    assert harness.rejected([0.01, 0.05, 0.06, 1]) == 0.5
    with pytest.raises(ValueError, match="1 of 2"):
        harness.rejected([0.5, np.nan])
