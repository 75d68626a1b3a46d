"""A drill as one HTML page that needs no other file and no script."""

import os
import platform
from datetime import datetime
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from lrcstore.cli.text import moment, size
from lrcstore.drill import wording
from lrcstore.drill.charts import Axes
from lrcstore.drill.load import READS_PER_SECOND
from lrcstore.drill.results import Drill, Phase
from lrcstore.drill.samples import BLOCK_BYTES

_PHASE_NAMES = {
    Phase.BEFORE: "Before",
    Phase.DEGRADED: "Degraded",
    Phase.VERIFYING: "Drill's own checks",
    Phase.REPAIRING: "During repair",
    Phase.AFTER: "After",
}


def write_report(drill: Drill, path: Path) -> None:
    templates = Environment(
        loader=PackageLoader("lrcstore.drill"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["size"] = size
    page = templates.get_template("report.html").render(
        drill=drill,
        wording=wording,
        axes=Axes(drill),
        phases=_PHASE_NAMES,
        reads_per_second=READS_PER_SECOND,
        block_bytes=BLOCK_BYTES,
        when=moment(datetime.now()),
        machine=f"{platform.system()} {platform.machine()}, {os.cpu_count()} CPUs",
    )
    path.write_text(page, "utf-8")
