"""solve, compare, export and verify."""

from pathlib import Path
from typing import Annotated, Any

import typer

from arcproof.cli import options as shared
from arcproof.cli.options import Instance, Json, Methods, ProblemName, command, take
from arcproof.cli.showing import Showing
from arcproof.cli.terminal import FAILED, UNKNOWN, counting, live, say
from arcproof.compare import forwarding
from arcproof.compare import verify as verification
from arcproof.compare.cross_check import cross_check
from arcproof.compare.failures import replay_failures
from arcproof.compare.instance_sets import instance_for
from arcproof.core.errors import CheckError, InputError, one_of
from arcproof.core.numbers import show
from arcproof.core.output import require_writable, write_text
from arcproof.core.result import PROVEN
from arcproof.core.text import SHOWN_ROWS, plain_table, printable
from arcproof.formats.csv_output import csv_text
from arcproof.formats.instances import load_problem, problem_options
from arcproof.methods import solve as solving
from arcproof.problems import PROBLEMS
from arcproof.problems.base import Problem
from arcproof.problems.tree_pair import TreePair, Trees
from arcproof.report.results import json_text, result_text, save

OneMethod = Annotated[
    str | None, typer.Option("--method", "-m", metavar="NAME", help="A method from `arcproof list PROBLEM`.")
]


def _load(name: str, instance: str, options: dict[str, Any]) -> Problem[Any]:
    problem = load_problem(name, instance_for(instance), options)
    say(problem.notes)
    return problem


@command(shared.SOLVING | shared.METHOD | shared.PICTURES | shared.INSTANCE)
def solve(
    name: ProblemName,
    instance: Instance,
    method: OneMethod = None,
    as_json: Json = False,
    output: Annotated[Path | None, shared.output("Save the result as JSON, or the solution as .csv.")] = None,
    all_roots: Annotated[
        bool, typer.Option("--all-roots", help="For tree-pair: next hops to every destination.")
    ] = False,
    workers: shared.Workers = None,
    **options: Any,
) -> None:
    """Solve a problem and check the answer.

    Example: arcproof solve tree-pair sndlib/polska --root Warsaw -o trees.json
    """
    settings = take(options, shared.SOLVING | shared.METHOD)
    showing = Showing.take(options, output)
    problem = _load(name, instance, options)
    if all_roots:
        if showing.plot or showing.report:
            raise InputError("--plot and --report show one root; give --root instead of --all-roots")
        _solve_all_roots(problem, method, settings | {"workers": workers or shared.cores()}, as_json, output)
        return
    with live() as watch:
        result = solving.solve(problem, method, progress=watch(method or name), **settings)
    print(json_text(result.to_json()) if as_json else result_text(result) + "\n", end="")
    if output and (result.solution is not None or output.suffix.lower() != ".csv"):
        save(result, output)
    elif output:
        say([f"{output} was not written: there is no solution to list."])
    showing.pictures(result)
    if result.status == "unknown":
        raise typer.Exit(UNKNOWN)


def _solve_all_roots(
    problem: Any, method: str | None, settings: dict[str, Any], as_json: bool, output: Path | None
) -> None:
    with counting("Destinations", len(problem.node_labels)) as done:
        tables = forwarding.all_roots(problem, method, done=done, **settings)
    overall = tables.overall
    if as_json:
        print(json_text(tables.to_json()), end="")
    else:
        print(
            result_text(overall),
            *[plain_table(tables.table(), SHOWN_ROWS)] * (overall.objective is not None),
            sep="\n\n",
        )
    if output and output.suffix.lower() != ".csv":
        write_text(output, json_text(tables.to_json()))
    elif output and overall.objective is not None:
        write_text(output, csv_text(tables.table()))
    elif output:
        say([f"{output} was not written: some destination has no trees."])
    if overall.status == "unknown":
        raise typer.Exit(UNKNOWN)


@command(shared.SOLVING | shared.PICTURES | shared.INSTANCE)
def compare(
    name: ProblemName,
    instance: Instance,
    methods: Methods = None,
    as_json: Json = False,
    output: Annotated[Path | None, shared.output("Save the comparison as JSON or .csv.")] = None,
    **options: Any,
) -> None:
    """Run several methods side by side, for up to 60 seconds each; exit 1 if they conflict.

    Example: arcproof compare tree-pair sndlib/nobel-eu -m exact -m ears
    """
    settings = take(options, shared.SOLVING)
    showing = Showing.take(options, output)
    problem = _load(name, instance, options)
    with live() as watch:
        comparison = cross_check(problem, shared.split_names(methods), progress=watch, **settings)
    showing.table(comparison, as_json)
    if not comparison.agree:
        raise typer.Exit(FAILED)
    if all(result.status == "unknown" for result in comparison.results.values()):
        raise typer.Exit(UNKNOWN)


@command(shared.INSTANCE)
def export(
    name: ProblemName,
    instance: Instance,
    output: Annotated[Path, shared.output("The model file: .lp or .mps.")],
    method: OneMethod = None,
    **options: Any,
) -> None:
    """Write a problem's LP or ILP, and a map from its names back to the labels.

    Example: arcproof export tree-pair sndlib/polska -o trees.lp
    """
    from arcproof.methods import modelling

    require_writable(output)
    names = modelling.export(_load(name, instance, options), output, method)
    say([f"Wrote {output} and {names}."])


@command(shared.INSTANCE)
def verify(
    name: ProblemName,
    instance: Instance,
    solution: Annotated[str, typer.Argument(metavar="SOLUTION.json", help="An answer from any program.")],
    as_json: Json = False,
    failures: Annotated[
        bool, typer.Option("--failures", help="For tree-pair: replay every single failure.")
    ] = False,
    **options: Any,
) -> None:
    """Check a stored solution and its certificate; exit 1 if either fails.

    The options stored in the file apply unless you give others.

    Example: arcproof verify tree-pair sndlib/polska trees.json
    """
    answer = verification.read_answer(solution, one_of("problem", name, PROBLEMS))
    stored = verification.stored_options(answer, problem_options(name))
    problem = _load(name, instance, stored | options)
    if failures and not isinstance(problem, TreePair):
        raise InputError("--failures applies to tree-pair only")
    say([f"Options: {', '.join(f'{key}={value}' for key, value in problem.options.items()) or 'none'}."])
    try:
        result, claimed = verification.verify(problem, answer)
    except CheckError as error:
        if as_json:
            print(json_text({"format": 1, "problem": name, "valid": False, "breach": str(error)}), end="")
        raise CheckError(f"{solution}: {error}") from None
    lines = (
        []
        if result.objective is None
        else [f"The solution is valid; its objective is {show(result.objective)}."]
    )
    lines += [f"{name.replace('_', ' ').capitalize()}: {value}" for name, value in result.details.items()]
    if result.certificate:
        lines.append(f"Proven {result.status}. {result.certificate.explanation}")
    elif claimed in PROVEN:
        lines.append(
            f"The claim {claimed!r} has no certificate and was not checked; `arcproof solve` can test it."
        )
    report = result.summary() | {
        "valid": result.status != "unknown",
        "claimed": claimed,
        "details": result.details,
    }
    text = "\n".join(map(printable, lines or ["There is nothing to check."]))
    if failures and isinstance(problem, TreePair) and result.solution is not None:
        replay = replay_failures(
            problem, [result.solution] if isinstance(result.solution, Trees) else result.solution
        )
        report |= {"failures": replay.to_json(), "valid": replay.protects}
        text += "\n\n" + plain_table(replay.table())
    print(json_text(report) if as_json else text + "\n", end="")
    if not report["valid"]:
        raise typer.Exit(UNKNOWN if result.status == "unknown" else FAILED)
