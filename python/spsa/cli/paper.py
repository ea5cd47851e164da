"""gr_spsa paper."""

from pathlib import Path

from ..errors import InputError
from ..formats.output import check_outputs
from ..settings.setting import Settings, blaming
from ..study.paper import CONVERGED_DB, COVERAGE_DEG, COVERAGE_READINGS, plan, reproduce
from ..study.paper_figures import FILES, TABLES, write_files
from ..trackers.registry import tracker_class
from .progress import progress

_SHOWN_ITERATIONS = (10, 20, 50)


def execute(args: Settings) -> None:
    with blaming("--algorithm"):
        list(map(tracker_class, args.algorithm))
    experiments, forms = plan(args.algorithm, dict(args.option or ()))
    folder = Path(args.out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {args.out} cannot be made a folder: {error.strerror}") from error
    for name in FILES:
        check_outputs({"--out": folder / name})
    with progress(0, "batches") as show:
        curves, maps = reproduce(experiments, forms, args.seeds, args.grid, args.jobs, show)
    write_files(folder, curves, maps, args.seeds)

    print(f"Median NRSP of {args.seeds} seeds, at iterations {', '.join(map(str, _SHOWN_ITERATIONS))}:")
    width = max(len(curve.experiment.form.algorithm) for curve in curves) + 1
    for curve in curves:
        medians = "  ".join(f"{curve.median[iteration - 1]:.3f}" for iteration in _SHOWN_ITERATIONS)
        print(f"  {curve.experiment.figure:<10} {curve.experiment.form.algorithm:<{width}} {medians}")
    print(f"Directions within {COVERAGE_DEG:g}° found to {CONVERGED_DB:g} dB in {COVERAGE_READINGS} readings:")
    for coverage in maps:
        print(f"  {coverage.form.label:<36} {coverage.converged_share:4.0%}")
    print(f"Wrote {', '.join(TABLES)} and figures 1 to 4 in {folder}: PNG for the screen, and PDF and SVG for print.")
