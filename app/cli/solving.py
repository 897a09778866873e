"""The commands that solve a problem, score a plan or export a model."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import batchopt
from batchopt.cli.options import AsJson, Changeover, Encoding, Gap, Horizon, Out, TimeLimit
from batchopt.cli.output import deliver, saved, say, search_progress, status_line
from batchopt.files.targets import RESULTS, check_targets
from batchopt.models.result import DEFAULT_GAP, DEFAULT_MEMORY_LIMIT


def size(
    plant: Annotated[Path, Argument(help="A .toml or .xlsx file.")],
    method: Annotated[
        str, Option(metavar="NAME", help="auto, closed-form, nlp, minlp or eoq.")
    ] = "auto",
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeLimit = None,
    encoding: Encoding = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Size a plant's batch units, orders and tanks for the least yearly cost."""
    check_targets(out or (), RESULTS, [plant])
    problem: Any = batchopt.read(plant, encoding=encoding)
    deliver(batchopt.size(problem, method, gap=gap, time_limit=time_limit), as_json, out)


def schedule(
    site: Annotated[Path, Argument(help="A .toml or .xlsx file, or a .csv file of feedstocks.")],
    method: Annotated[
        str, Option(metavar="NAME", help="exact, heuristic, enumerate, minlp or milp.")
    ] = "exact",
    step: Annotated[
        float | None, Option(metavar="X", help="Start and end batches only at multiples of X.")
    ] = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: TimeLimit = None,
    memory_limit: Annotated[
        float, Option(metavar="GB", help="Stop the search before its tables pass this.")
    ] = DEFAULT_MEMORY_LIMIT,
    insight: Annotated[
        bool, Option("--insight", help="Say what one more batch, or day, would add.")
    ] = False,
    trace: Annotated[bool, Option("--trace", help="Show the heuristic's steps.")] = False,
    horizon: Horizon = None,
    changeover: Changeover = None,
    encoding: Encoding = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Schedule digesters for the most gas or profit. Ctrl-C gives the best plan so far."""
    check_targets(out or (), RESULTS, [site])
    problem: Any = batchopt.read(site, horizon=horizon, changeover=changeover, encoding=encoding)
    with status_line() as show:
        result = batchopt.schedule(
            problem,
            method,
            step=step,
            gap=gap,
            time_limit=time_limit,
            memory_limit=memory_limit,
            insight=insight,
            progress=search_progress(show),
        )
    deliver(result, as_json, out, details=trace)


def check(
    problem: Annotated[Path, Argument(help="The site or plant.")],
    plan: Annotated[Path, Argument(help="A .json file, shaped like a result.")],
    horizon: Horizon = None,
    changeover: Changeover = None,
    encoding: Encoding = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Score a plan that was made anywhere. Exits 1 if it is infeasible."""
    from batchopt.reports import terminal, writing
    from batchopt.reports.contents import report_of

    check_targets(out or (), RESULTS, [problem, plan])
    verdict = batchopt.check(
        batchopt.read(problem, horizon=horizon, changeover=changeover, encoding=encoding), plan
    )
    with saved(verdict, out):
        if as_json:
            print(writing.json_text(verdict))
        elif verdict.feasible:
            terminal.show(report_of(verdict.result))
        else:
            print("The plan is infeasible:", *(f"- {fault}" for fault in verdict.faults), sep="\n")
    raise Exit(0 if verdict.feasible else 1)


def export(
    problem: Annotated[Path, Argument(help="The site or plant.")],
    out: Annotated[Path, Option(metavar="FILE", help="A .nl, .lp, .mps or .gms file.")],
    model: Annotated[
        str | None,
        Option(
            "--model",
            "--method",
            metavar="NAME",
            help="minlp, milp or nlp; by default what suits the problem and the file.",
        ),
    ] = None,
    step: Annotated[
        float | None, Option(metavar="X", help="The grid; 1 for the MILP unless given.")
    ] = None,
    sequence: Annotated[
        list[str] | None,
        Option(metavar="FEEDSTOCK", help="For a site's NLP: once for each batch, in order."),
    ] = None,
    literal: Annotated[
        bool, Option("--literal", help="The MINLP exactly as Gim prints it.")
    ] = False,
    horizon: Horizon = None,
    changeover: Changeover = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Write a formulation for outside solvers."""
    from batchopt.files.export import EXTENSIONS, formulation

    check_targets([out], EXTENSIONS, [problem])
    data = batchopt.read(problem, horizon=horizon, changeover=changeover, encoding=encoding)
    linear = out.suffix.lower() in (".lp", ".mps")
    built = formulation(
        data, model, linear=linear, step=step, sequence=sequence or (), literal=literal
    )
    batchopt.export(built, out)
    if built.origin.reduced:
        say(
            "This model chooses the rates with every floor at zero: its optimum is a lower "
            "bound on the cost."
        )
    size = {"variables": built.nvariables(), "constraints": built.nconstraints()}
    about = (
        f"Wrote {out}: {built.name}, {size['variables']:,} variables, {size['constraints']:,} "
        "constraints"
    )
    print(json.dumps({"file": str(out), "model": built.name, **size}) if as_json else about)
