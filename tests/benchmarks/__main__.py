"""`make bench`: measure, and rewrite the tables of docs/performance.md. Nothing here can fail on time."""

import argparse
from contextlib import nullcontext
from pathlib import Path

from tests.benchmarks import closeup, forecasts, judgement, maps, runs, solvers, stages, station
from tests.benchmarks.measure import as_if_installed, baseline
from tests.builders import data_folder
from tests.doc_tables import put_table

PARTS = {
    part.__name__: part
    for part in (
        solvers.transient,
        solvers.steady,
        runs.demo,
        runs.memory,
        runs.other_sources,
        runs.houston,
        runs.geneva_year,
        station.station,
        runs.ten_years,
        judgement.judgement,
        runs.large_layers,
        maps.large_maps,
        runs.whole_route,
        runs.town_tile,
        closeup.closeup,
        forecasts.forecasts,
        stages.stages,
    )
}
_WITHOUT_DATA = ("closeup", "transient", "demo", "large_layers", "large_maps")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
parser.add_argument(
    "--aermod",
    type=lambda text: Path(text).absolute(),
    help="an AERMOD binary, to time in the same run",
)
parser.add_argument(
    "--baseline", metavar="COMMIT", help="an earlier commit, to time in the same run"
)
arguments = parser.parse_args()
as_if_installed(Path(__file__).parents[2])
with baseline(arguments.baseline) if arguments.baseline else nullcontext() as before:
    peers = {"houston": arguments.aermod} | dict.fromkeys(
        ("demo", "geneva_year", "whole_route"), before
    )
    for name in arguments.only:
        if data_folder() is None and name not in _WITHOUT_DATA:
            print(f"Skipped {name}: CORRIDOR_TEST_DATA is not set.")
            continue
        rows = PARTS[name](peers[name]) if name in peers else PARTS[name]()
        last = "At the speed of memory" if name == "stages" else "Target"
        put_table("performance.md", name, [("What", "Measured", last), *rows])
