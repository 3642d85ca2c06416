"""The `arcuate` command. Each subcommand imports what it needs, so that `--help` is instant."""

import argparse
import io
import sys
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from arcuate import __version__
from arcuate.core.errors import InputError, report_problems

_TAKE_YAML = ("--configfile", "--configfiles", "--profile", "--workflow-profile")


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal may lack the letters of a user's label
    parser = _parser()
    arguments, others = parser.parse_known_args(argv)
    if others and arguments.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    try:
        return _dispatch(arguments, others)
    except InputError as error:
        report_problems(error)
        return 2
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from here.", file=sys.stderr)
        return 130


def _dispatch(arguments: argparse.Namespace, others: list[str]) -> int:
    if arguments.command == "example":
        from arcuate.cli.example import fetch_example, list_examples

        return fetch_example(arguments.name, arguments.output) if arguments.name else list_examples()
    if arguments.command == "init":
        from arcuate.cli.init import init

        return init(arguments.data, arguments.output, arguments.tr, arguments.orientation, arguments.n)
    if arguments.command == "check":
        from arcuate.cli.check import check

        return check(arguments.studies, arguments.full)

    from arcuate.cli.run import run

    studies, options = _studies_and_options(others)
    return run(studies, arguments.results, arguments.full, arguments.show_log, options)


def _studies_and_options(words: list[str]) -> tuple[list[Path], list[str]]:
    """Studies come first. A YAML file among Snakemake's options is one too, unless an option takes it."""
    studies = list(takewhile(lambda word: not word.startswith("-"), words))
    options: list[str] = []
    for word in words[len(studies) :]:
        taken = bool(options) and options[-1] in _TAKE_YAML
        is_study = word.endswith((".yaml", ".yml")) and "=" not in word and not taken
        if is_study:
            studies.append(word)
        else:
            options.append(word)
    return [Path(study) for study in studies], options


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="arcuate", description="Brain network analysis, from raw scans to one report."
    )
    parser.add_argument("--version", action="version", version=f"arcuate {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    example = commands.add_parser("example", help="fetch public data, with a study file for them")
    example.add_argument("name", nargs="?", metavar="NAME", help="without one, the examples are listed")
    example.add_argument("-o", "--output", type=Path, metavar="DIR", help="a new folder; default: NAME")

    init = commands.add_parser("init", help="write a commented study file for some data")
    init.add_argument("data", type=Path, help="a BIDS folder, a folder of tables, or a table of PET scans")
    init.add_argument("-o", "--output", type=Path, default=Path("study.yaml"), help="default: study.yaml")
    init.add_argument("--tr", type=float, metavar="SECONDS", help="repetition time of time series tables")
    init.add_argument("--orientation", choices=["neurological", "radiological"], help="of Analyze images")
    init.add_argument("--n", type=int, nargs="+", default=[], help="the subjects behind each matrix")

    check = commands.add_parser("check", help="validate studies and their data, and print the plan")
    check.add_argument(
        "studies", nargs="*", type=Path, metavar="STUDY.yaml", help="default: the bundled ones"
    )

    run = commands.add_parser(
        "run",
        help="run studies, redoing only what a change affects",
        usage="arcuate run [STUDY.yaml ...] [--results DIR] [--full] [--show-log] [Snakemake options]",
        description="Run the named studies, or else the bundled ones. Other options go to Snakemake: "
        "try --cores 4, --dry-run or --profile slurm.",
        allow_abbrev=False,
    )
    run.add_argument("--results", type=Path, default=Path("results"), metavar="DIR", help="default: results")
    run.add_argument("--show-log", action="store_true", help="show Snakemake's log instead of progress")
    for command in (check, run):
        command.add_argument("--full", action="store_true", help="apply each study's `full_size` settings")
    return parser
