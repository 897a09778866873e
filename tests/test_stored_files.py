"""Files written by each format version. They are never edited: every release must open them."""

import json
import shutil
from pathlib import Path

import pytest

import batchopt

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("plan", sorted(STORED.glob("*/*.plan.json")), ids=lambda path: path.name)
@pytest.mark.parametrize("extension", [".toml", ".xlsx"])
def test_stored_problems_and_plans_still_open(plan, extension):
    problem = batchopt.read(plan.with_name(plan.name.replace(".plan.json", extension)))
    assert batchopt.check(problem, plan).objective == pytest.approx(
        json.loads(plan.read_text())["objective"]
    )


def test_stored_benchmark_results_still_open_and_are_kept(tmp_path):
    copy = shutil.copy(STORED / "v1" / "bench.json", tmp_path)
    batchopt.bench(STORED / "v1" / "paints.toml", "eoq", results=copy)
    before, after = (
        json.loads(Path(p).read_text())["jobs"] for p in (STORED / "v1" / "bench.json", copy)
    )
    assert before.items() < after.items()


def test_a_plan_from_a_newer_release_is_refused():
    with pytest.raises(batchopt.InputError, match="newer batchopt"):
        batchopt.check(batchopt.example("gim"), {"format_version": 2, "batches": []})
