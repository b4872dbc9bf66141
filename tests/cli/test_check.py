"""`gpusim check` passes on the engines that need no GPU, and notices one that is wrong."""

import pytest
from support import cli

from gpusim._cli import comparisons, verify


@pytest.mark.slow
def test_check_passes_without_a_gpu():
    assert [text for outcome, text in verify.host_verdicts() if outcome != "ok"] == []


def test_an_engine_that_differs_fails_the_check(monkeypatch):
    def verdicts():
        engine, oracle = {"backend": "reference"}, {"backend": "reference", "seed": 2}
        yield verify._judged("two seeds agree", comparisons.ensembles, engine, oracle, 1e-7)

    monkeypatch.setattr(verify, "host_verdicts", verdicts)
    monkeypatch.setattr(verify, "gpu_verdicts", lambda: iter(()))
    ran = cli("check")
    assert ran.status == 1 and "FAILED  two seeds agree: chi differs" in ran.out
