"""Write a finished assessment into its output folder."""

import json
import threading
import time
from importlib import import_module
from pathlib import Path

from corridor.assessment import Assessment
from corridor.export.folder import SUMMARY, check_destination, replacing
from corridor.export.gis import write_geopackage, write_raster, write_table

__all__ = ["check_destination", "load_in_background", "write_folder"]


def load_in_background() -> None:
    """Import the map's libraries while the solver, which needs no GIL, is at work."""
    threading.Thread(target=import_module, args=("corridor.export.webmap",)).start()


def write_folder(assessment: Assessment, out: Path) -> None:
    from corridor.export.webmap import render_map

    began_s = time.perf_counter()
    with replacing(out) as draft:
        (draft / "rasters").mkdir()
        for name, surface in assessment.surfaces.items():
            write_raster(draft / "rasters" / f"{name}.tif", surface, assessment.canvas)
        write_geopackage(draft / "results.gpkg", assessment.layers)
        write_table(
            draft / "receptors.csv", assessment.layers["receptors"].drop(columns="geometry")
        )
        (draft / "map.html").write_text(render_map(assessment), encoding="utf-8")
        summary = assessment.summary
        written = [
            path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file()
        ]
        summary["files"] = sorted([*written, SUMMARY])
        summary["timings"]["write_s"] = time.perf_counter() - began_s
        (draft / SUMMARY).write_text(
            json.dumps(summary, indent=1, allow_nan=False) + "\n", encoding="utf-8"
        )
