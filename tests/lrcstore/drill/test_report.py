import re

import pytest

from lrcstore.drill.charts import Axes
from lrcstore.drill.faults import Fault
from lrcstore.drill.report import write_report
from lrcstore.drill.results import Drill, Event, Latency, Phase, Run, TimedRead


def drill_of(**fields):
    run = Run(code="replica:n=3", overhead=3, tolerance=2, **fields)
    return Drill(passed=run.passed, fault=Fault.WIPE, seed=1, nodes=3, runs=[run])


def page_of(drill, tmp_path):
    write_report(drill, tmp_path / "report.html")
    return (tmp_path / "report.html").read_text("utf-8")


def test_the_page_stands_alone_and_shows_prediction_beside_measurement(tmp_path):
    reads = [TimedRead(at / 10, 0.004, Phase.BEFORE, right=at != 3) for at in range(10)]
    traffic = {"repair_bytes_written": 100, "repair_bytes_planned": 300, "repair_bytes_read": 325}
    page = page_of(drill_of(reads=reads, latency=Latency.by_phase(reads), **traffic), tmp_path)

    assert re.findall(r"<b>([\d.]+)</b>", page) == ["3.00", "3.25"]
    assert (page.count('<circle class="read"'), page.count('<circle class="bad"')) == (9, 1)
    assert re.findall(r"(?:src|href)=\S+|url\(|@import|<script", page) == ['href="data:,">']


def test_names_and_errors_stay_text_even_when_nothing_was_measured(tmp_path):
    markup = "<img src=x>"
    drill = drill_of(killed=[markup], problems=[markup], timeline=[Event(name="fault", seconds=1)])
    page = page_of(drill, tmp_path)

    assert "FAILED" in page
    assert markup not in page
    assert page.count("&lt;img src=x&gt;") == 3


def test_percentiles_are_by_rank_and_leave_out_failed_reads():
    reads = [TimedRead(0, ms / 1000, Phase.AFTER, right=ms <= 200) for ms in range(250, 0, -1)]
    (latency,) = Latency.by_phase(reads).values()
    assert (latency.reads, latency.median_ms, latency.p99_ms) == pytest.approx((200, 100, 198))


def test_thinning_a_long_run_keeps_its_spike_and_its_failure():
    reads = [
        TimedRead(at, 10 if at == 77 else 0.001, Phase.AFTER, at != 99) for at in range(20_000)
    ]
    drill = drill_of(reads=reads)
    axes = Axes(drill)
    dots = axes.dots(drill.runs[0])

    assert len(dots) <= 3000
    assert sum(not dot.right for dot in dots) == 1
    assert (min(dot.y for dot in dots), "10 s") in axes.latency_ticks()
