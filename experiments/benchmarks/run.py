"""Run the benchmarks, ours beside the peers, and write their tables into docs/benchmarks.md.

pip install ".[bench]"
python experiments/benchmarks/run.py                  # all of them: some hours. It resumes.
python experiments/benchmarks/run.py --quick fronts   # a taste of one, printed only
"""

import argparse
import os
import warnings
from importlib import import_module
from pathlib import Path

# Every library gets one thread. This must be set before any of them loads.
os.environ.update(
    dict.fromkeys(
        ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OPENTURNS_NUM_THREADS"], "1"
    )
)

DOCS = Path(__file__).parents[2] / "docs"
SUITES = {
    "indices": "accuracy:INDICES",
    "tables": "accuracy:TABLES",
    "calibration": "trust:CALIBRATION",
    "refine": "trust:REFINE",
    "fields": "fields:FIELDS",
    "curves": "fields:CURVES",
    "posteriors": "posteriors:POSTERIORS",
    "chances": "chances:CHANCES",
    "reliable": "chances:RELIABLE",
    "levels": "fidelities:PREDICTIONS",
    "level-loops": "fidelities:LOOPS",
    "fronts": "searching:FRONTS",
    "many": "many_objectives:MANY",
    "bbob": "bbob:BBOB",
    "constrained": "constrained:CONSTRAINED",
    "optima": "searching:OPTIMA",
    "noisy": "scatter:NOISY",
    "robust": "scatter:ROBUST",
    "optimizers": "searching:OPTIMIZERS",
    "reduction": "searching:REDUCTION",
    "ablation": "ablation:ABLATION",
    "widening": "widening:WIDENING",
    "circuit": "cases:CIRCUIT",
    "failures": "cases:FAILURES",
    "designs": "cases:DESIGNS",
    "speed": "speed:SPEED",
    "rounds": "rounds:ROUND_TIMES",
    "exports": "exports:EXPORTS",
    "busy": "busy:BUSY",
    "growth": "growth:GROWTH",
    "store": "growth:STORE",
    "pages": "pages:PAGES",
}


def main() -> None:
    from suite import Settings, measured

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("suites", nargs="*", help=f"any of: {', '.join(SUITES)}")
    parser.add_argument(
        "--quick", action="store_true", help="one seed of a few problems; the docs stay as they are"
    )
    parser.add_argument(
        "--data", type=Path, help="a folder with the public tables that the docs list"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("results/benchmarks"), help="where results are kept"
    )
    parser.add_argument(
        "--only", choices=["ours", "peers"], help="measure one side, and report nothing"
    )
    parser.add_argument("--redo", action="store_true", help="measure our side again")
    parser.add_argument(
        "--workers", type=int, default=1, help="cases at once; keep 1 where wall time is measured"
    )
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no suite is named {unknown.pop()!r}")
    warnings.simplefilter("ignore")
    options.out.mkdir(parents=True, exist_ok=True)

    def is_ours(case: dict[str, object]) -> bool:
        return case.get("method", "ours") == "ours"

    for name in options.suites or SUITES:
        module, attribute = SUITES[name].split(":")
        suite = getattr(import_module(module), attribute)
        cases = suite.cases(Settings(options.quick, options.data))
        if not cases:
            print(f"{name}: skipped, as it needs --data or a program that is not installed")
            continue
        cases = [
            case for case in cases if options.only in (None, "ours" if is_ours(case) else "peers")
        ]
        results = measured(
            suite,
            cases,
            options.out / f"{name}.jsonl",
            lambda case: options.redo and is_ours(case),
            options.workers,
        )
        if options.only:
            continue
        print(text := suite.report(results, options.out if options.quick else DOCS / "images"))
        if not options.quick:
            page = DOCS / "benchmarks.md"
            before, start, rest = page.read_text("utf-8").partition(f"<!-- {name} -->\n")
            after = rest[rest.index("<!-- end -->") :]
            page.write_text(f"{before}{start}\n{text}\n\n{after}", "utf-8")


if __name__ == "__main__":
    main()
