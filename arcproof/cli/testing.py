"""validate, falsify and study."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from arcproof.cli import options as shared
from arcproof.cli.options import Json, Methods, ProblemName, command, take
from arcproof.cli.showing import Showing
from arcproof.cli.terminal import FAILED, UNKNOWN, counting, say
from arcproof.compare import falsify as falsification
from arcproof.compare import study as studies
from arcproof.compare import validate as validation
from arcproof.compare.heuristics import Command
from arcproof.compare.instance_sets import expand, instance_for
from arcproof.core.errors import InputError
from arcproof.core.output import require_writable, write_text
from arcproof.core.result import FORMAT
from arcproof.core.text import printable
from arcproof.formats.instances import load_problem
from arcproof.report.results import json_text
from arcproof.report.summaries import summary_writer

_MANY = "Files, globs, names such as 'sndlib/*', or generators such as grid:rows=4,seed=0..9."
Percent = Annotated[
    float | None,
    typer.Option(metavar="PERCENT", min=0, help="Also fail an answer this far above the optimum."),
]


def _heuristic(options: dict[str, Any]) -> Any:
    given = {
        name: options.pop(name) for name in ("heuristic", "heuristic_command", "method") if name in options
    }
    if len(given) != 1:
        raise InputError(
            "give one of --heuristic MODULE:FUNCTION, --heuristic-command COMMAND and --method NAME"
        )
    if ":" not in given.get("heuristic", ":"):
        raise InputError(
            f"--heuristic needs the function too, as in {given['heuristic']}:solve; --method names one of ours"
        )
    return Command(given["heuristic_command"]) if "heuristic_command" in given else given.popitem()[1]


@command(shared.HEURISTIC | shared.PICTURES | shared.INSTANCE)
def validate(
    name: ProblemName,
    instances: Annotated[list[str], typer.Argument(metavar="INSTANCE...", help=_MANY)],
    max_excess: Percent = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For each proof; then a bound stands in.")
    ] = 60,
    as_json: Json = False,
    output: Annotated[Path | None, shared.output("Save the trials as JSON or .csv.")] = None,
    **options: Any,
) -> None:
    """Check your heuristic's answers against the optimum; exit 1 on an invalid one, a crash or a hang.

    Example: arcproof validate tree-pair 'planar:nodes=12,seed=0..9' --heuristic mine.py:solve
    """
    heuristic, limits, showing = (
        _heuristic(options),
        take(options, shared.HEURISTIC),
        Showing.take(options, output),
    )
    problems = {label: load_problem(name, instance_for(label), options) for label in expand(instances)}
    say(dict.fromkeys(note for problem in problems.values() for note in problem.notes))
    with counting("Instances", len(problems)) as done:
        found = validation.validate(heuristic, problems, time_limit=time_limit, done=done, **limits)
    showing.table(found, as_json)
    if found.failures(None if max_excess is None else max_excess / 100):
        raise typer.Exit(FAILED)


@command(shared.HEURISTIC | shared.PROBLEM | shared.DIRECTION)
def falsify(
    name: ProblemName,
    max_nodes: Annotated[int, typer.Option(metavar="N", help="The largest instance to try.")] = 8,
    tries: Annotated[int, typer.Option(metavar="N", help="How many instances to try.")] = 1500,
    goal: Annotated[
        float | None,
        typer.Option(metavar="PERCENT", min=0, help="Stop at this excess, and shrink down to it."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For the instances.")] = 0,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop searching then, and shrink.")
    ] = None,
    as_json: Json = False,
    output: Annotated[Path, shared.output("The find, as CSV; NAME.sh beside it replays it.")] = Path(
        "counterexample.csv"
    ),
    **options: Any,
) -> None:
    """Search small instances for an invalid answer or the worst excess; exit 1 if the find is invalid.

    Example: arcproof falsify tree-pair --method ears --goal 20
    """
    heuristic = _heuristic(options)
    require_writable(output)
    search: dict[str, Any] = {
        "max_nodes": max_nodes,
        "tries": tries,
        "goal": goal and goal / 100,
        "seed": seed,
        "time_limit": time_limit,
    }
    with counting("Instances", tries) as done:
        found = falsification.falsify(name, heuristic, done=done, **search, **options)
    replay = found and found.save(output)
    if as_json:
        print(
            json_text(
                {
                    "format": FORMAT,
                    "problem": name,
                    "trial": found and found.trial.to_json(),
                    "replay": replay,
                }
            ),
            end="",
        )
    elif found:
        print(f"{printable(found)}\nSaved as {output}. To replay it:\n  {replay}")
    else:
        print("Every answer was valid and optimal. More --tries or --max-nodes search further.")
    if found and found.trial.failed:
        raise typer.Exit(FAILED)


@command(shared.SOLVING | shared.PICTURES | shared.INSTANCE)
def study(
    subject: Annotated[str, typer.Argument(metavar="PROBLEM|FILE.toml", help="A problem, or a study file.")],
    instances: Annotated[list[str] | None, typer.Argument(metavar="INSTANCE...", help=_MANY)] = None,
    methods: Methods = None,
    roots: Annotated[str | None, typer.Option(metavar="all|A,B", help="Roots, or sources, to vary.")] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Run N seeds, from --seed up.")
    ] = None,
    max_nodes: Annotated[int | None, typer.Option(metavar="N", help="Leave out larger instances.")] = None,
    memory_limit: Annotated[
        int | None, typer.Option(metavar="MB", help="Address space for each local task.")
    ] = None,
    workers: shared.Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    summary: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Write the summary as .csv, .md or .tex.")
    ] = None,
    as_json: Json = False,
    output: Annotated[
        Path | None, shared.output("The rows. Default: study.jsonl, or the study file's name.")
    ] = None,
    **options: Any,
) -> None:
    """Run instances x roots x methods, for up to 60 seconds each. The same command resumes.

    Example: arcproof study tree-pair 'sndlib/*' --maximal -m exact,search,ears --summary table.md
    """
    plan = subject if subject.endswith(".toml") else None
    output = output or Path(Path(plan or "study").stem + ".jsonl")
    if output.suffix.lower() in (".csv", ".md", ".tex"):
        raise InputError(f"-o takes the rows, as JSON Lines (.jsonl); for a table, use --summary {output}")
    showing, writers = Showing.take(options, output), {path: summary_writer(path) for path in summary or ()}
    for path in writers:
        require_writable(path)
    solving = take(options, shared.SOLVING)
    first = solving.pop("seed", None)
    settings = solving | {
        "problem": None if plan else subject,
        "instances": instances or None,
        "methods": shared.split_names(methods) or None,
        "roots": roots if roots in (None, "all") else shared.split_names([roots or ""]),
        "seeds": None if seeds is None and first is None else range(first or 0, (first or 0) + (seeds or 1)),
        "max_nodes": max_nodes,
        "memory_limit": memory_limit,
        "options": options,
    }
    given = {key: value for key, value in settings.items() if value is not None}
    results = studies.study(
        plan,
        output,
        workers=workers or shared.cores(),
        scheduler=scheduler,
        progress=partial(counting, "Tasks"),
        **given,
    )
    print(
        json_text({"format": FORMAT, "rows": results.rows})
        if as_json
        else f"{results}\nThe rows are in {output}.\n",
        end="",
    )
    for path, writer in writers.items():
        write_text(path, writer(results.table()))
    showing.pictures(results)
    if results.conflicts or any(row["status"] == "invalid" for row in results.rows):
        raise typer.Exit(FAILED)
    if not results.answered:
        raise typer.Exit(UNKNOWN)
