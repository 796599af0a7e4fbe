"""A short version of `make soak`'s trial, with the real programs."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from bad_link import Trial, run_trial
from faulty_proxy import FAULTS


@pytest.mark.slow
def test_every_run_arrives_once_through_faults_and_kills(tmp_path):
    def tried(route):
        trial = Trial(route, runs=30, faults=12, kills=2, longest_stall_s=0.3, silence_s=1.5)
        return run_trial(trial, tmp_path / route)

    # Side by side, as each spends most of its time waiting.
    with ThreadPoolExecutor() as pool:
        for found in pool.map(tried, ["pull", "push"]):
            assert (found.problems, found.arrived) == ([], 30)
            assert sum(found.faults[kind] for kind in FAULTS) >= 12
            assert (found.faults["box killed"], found.faults["desk killed"]) == (1, 1)
