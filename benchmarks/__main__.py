"""python -m benchmarks {targets,solvers,papers}: each writes a Markdown report."""

import argparse
import sys
from pathlib import Path

import mls_cvx as mls

from . import grid, grid_report, papers, targets


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    commands = parser.add_subparsers(dest="name", required=True)
    made = {}
    for name, module in (("targets", targets), ("solvers", grid), ("papers", papers)):
        made[name] = commands.add_parser(name, help=module.__doc__.splitlines()[0])
        made[name].add_argument("--out", type=Path, default=Path("results"), help="a folder")
    made["solvers"].add_argument("--quick", action="store_true", help="a small part of the grid")
    made["solvers"].add_argument("--jobs", type=int, default=2, help="solvers to run at once")
    for part in ("train", "test", "validation"):
        made["papers"].add_argument(f"--{part}", metavar="TEXT", help="one sentence a line")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    name = args.name + "-quick" * getattr(args, "quick", False)
    if args.name == "solvers":
        results = grid.run(args.out / f"{name}.csv", args.quick, args.jobs)
        report, met = grid_report.write(results, args.out, name)
    elif args.name == "targets":
        report, met = targets.report()
    else:
        report, met = papers.report(args.train, args.test, args.validation), True
    (args.out / f"{name}.md").write_text(report, encoding="utf-8")
    print(report)
    return 0 if met else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except mls.MLSError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
