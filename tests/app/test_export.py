import json
import re
from pathlib import Path

import highspy
import pyscipopt
import pytest

import batchopt
from tests.problems import ANSWERS, awkwardly_named_plant, awkwardly_named_site, path_of


def optimum(path):
    if Path(path).suffix == ".nl":
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(str(path))
        scip.setParam("limits/gap", 1e-7)
        scip.optimize()
        return scip.getObjVal()
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-8)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getObjectiveValue()


@pytest.mark.parametrize("extension", [".lp", ".mps", ".nl"])
def test_the_milp_reads_back_with_awkward_names(tmp_path, extension):
    site, path = awkwardly_named_site(), tmp_path / f"model{extension}"
    batchopt.export(batchopt.scheduling_milp(site, 2.5), path)
    assert path.read_text().isascii()
    assert optimum(path) == pytest.approx(batchopt.schedule(site, step=2.5).objective)


def test_the_sizing_nlp_reads_back_with_awkward_names(tmp_path):
    batchopt.export(batchopt.sizing_nlp(awkwardly_named_plant()), tmp_path / "model.nl")
    assert optimum(tmp_path / "model.nl") == pytest.approx(60_800.756)
    names = (tmp_path / "model.col").read_text().split()
    assert len(set(names)) == len(names) == 10


@pytest.mark.parametrize(
    ("name", "file", "more"),
    [
        ("edge-worth-waiting", "m.nl", ("--step", 1)),
        ("edge-fast-decay", "m.lp", ()),
        ("plant-vessels", "m.nl", ()),
        ("plant-routes", "m.nl", ()),
    ],
)
def test_the_command_writes_the_model_that_suits(cli, name, file, more):
    assert (
        json.loads(cli("export", path_of(name), "--out", file, *more, "--json").out)["variables"]
        > 0
    )
    assert optimum(file) == pytest.approx(ANSWERS[name]["optimum"], rel=1e-5)


def test_gams_names_are_legal_and_distinct(tmp_path):
    batchopt.export(batchopt.scheduling_minlp(awkwardly_named_site()), tmp_path / "model.gms")
    text = (tmp_path / "model.gms").read_text()
    names = re.search(r"BINARY VARIABLES(.*?);", text, re.DOTALL)[1].lower().split()
    assert len(set(names)) == len(names) == 2 * 7 * 7
    assert all(re.fullmatch(r"[a-z]\w{0,62}", name, re.ASCII) for name in names)
    assert "USING minlp maximizing" in text
