"""Sweeps, with real processes and a real Dask cluster on loopback."""

import csv
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import planning
import problems
from benchmark_data import DATA, needs_data, table
from command_line import pomdp_prime
from planning.sweep import isolation
from planning.sweep.config import parse_config, read_config
from planning.sweep.deepening import next_job
from planning.sweep.journal import open_journal
from planning.sweep.rows import Job, Row

TIGER = {1: -1.0, 2: -1.95, 3: 2.3098}
CONFIG = {"problems": "tiger", "horizons": [1, 2, 3], "solvers": "search", "time_limit": 120}
SAMPLE = Path(__file__).with_name("results-v1.jsonl")


def values(rows):
    assert len({row.job for row in rows}) == len(rows)
    return {row.horizon: row.value for row in rows}


def test_the_command_writes_csv_and_plots_and_a_bad_model_is_a_row(tmp_path):
    planning.save(problems.tiger(), tmp_path / "=1+1.pomdp")
    (tmp_path / "broken.pomdp").write_text("states: 2\nobservatons: 2")
    config = tmp_path / "sweep.toml"
    config.write_text('problems = ["*.pomdp"]\nhorizons = 3\ntime_limit = 120')
    outcome = pomdp_prime("sweep", config, "-o", tmp_path / "out", "--workers", 2, "--json")
    assert [line["deepest"] for line in outcome.json["summary"]] == [3, None]
    with (tmp_path / "out/results.csv").open(newline="") as file:
        good, bad = csv.DictReader(file)
    assert (good["problem"], float(good["value"])) == ("'=1+1.pomdp", pytest.approx(TIGER[3]))
    assert bad["status"] == "error"
    assert bad["message"].startswith("broken.pomdp")
    assert [path.read_bytes()[:4] for path in (tmp_path / "out/plots").iterdir()] == [b"\x89PNG"]


def test_a_killed_sweep_resumes_without_loss_or_repeat(tmp_path):
    code = (
        f"import planning; planning.run_sweep({CONFIG}, '.', callback=lambda _: print(flush=True))"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=tmp_path, stdout=subprocess.PIPE
    ) as sweep:
        sweep.stdout.readline()
        sweep.kill()
    before = planning.read_sweep(tmp_path)
    with (tmp_path / "results.jsonl").open("a") as journal:
        journal.write('{"problem": "tig')
    new = []
    rows = planning.run_sweep(CONFIG, tmp_path, callback=new.append)
    assert before
    assert before + new == rows == planning.read_sweep(tmp_path)
    assert values(rows) == pytest.approx(TIGER)


def test_a_journal_cut_at_any_byte_keeps_its_whole_rows(tmp_path):
    content, rows = SAMPLE.read_bytes(), planning.read_sweep(SAMPLE)
    path = tmp_path / "results.jsonl"
    for length in range(0, len(content) + 1, 7):
        path.write_bytes(content[:length])
        with open_journal(path) as (kept, append):
            assert kept == rows[: max(0, content[:length].count(b"\n") - 1)]
            append(rows[-1])
        assert planning.read_sweep(path) == [*kept, rows[-1]]


def test_version_1_opens():
    assert values(planning.read_sweep(SAMPLE)) == pytest.approx(TIGER)


def test_a_foreign_file_is_left_alone(tmp_path):
    (tmp_path / "results.jsonl").write_text("my notes")
    with pytest.raises(planning.PomdpError, match="does not hold a sweep's results"):
        planning.run_sweep(CONFIG, tmp_path)
    assert (tmp_path / "results.jsonl").read_text() == "my notes"


def test_two_sweeps_cannot_share_a_folder(tmp_path):
    refusal = pytest.raises(planning.PomdpError, match="another sweep")
    with open_journal(tmp_path / "results.jsonl"), refusal:
        planning.run_sweep(CONFIG, tmp_path)


@pytest.mark.parametrize(
    ("code", "loading_seconds", "status"),
    [
        ("import os; os.kill(os.getpid(), 9)", 120, "crash"),
        ("import time; time.sleep(600)", 0.1, "time_limit"),
        ("import time; x = b'x' * 2**27; time.sleep(600)", 120, "memory_limit"),
    ],
)
def test_a_run_that_dies_or_overruns_is_a_row(monkeypatch, code, loading_seconds, status):
    monkeypatch.setattr(isolation, "CHILD", [sys.executable, "-c", code])
    monkeypatch.setattr(isolation, "_LOADING_SECONDS", loading_seconds)
    job = Job("tiger", 1, "auto", 0, time_limit=1, memory_limit=64)
    assert isolation.run_job(job, None).status == status


def test_a_cluster_survives_losing_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    import psutil

    has_a_row, is_over = threading.Event(), threading.Event()

    def lose_a_busy_worker(workers):
        while not is_over.wait(0.01):
            for worker in workers:
                if has_a_row.is_set() and worker.children():
                    worker.kill()
                    return worker
        return None

    config = CONFIG | {"horizons": [1, 2, 3], "seeds": [0, 1]}
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        ThreadPoolExecutor(1) as background,
    ):
        workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]
        lost = background.submit(lose_a_busy_worker, workers)
        address = cluster.scheduler_address
        try:
            rows = planning.run_sweep(
                config, tmp_path, scheduler=address, callback=lambda _: has_a_row.set()
            )
        finally:
            is_over.set()
    assert lost.result() in workers
    assert len(planning.read_sweep(tmp_path)) == 6
    for seed in (0, 1):
        assert values([row for row in rows if row.seed == seed]) == pytest.approx(TIGER)


@given(st.floats(1.01, 30), st.floats(1e-4, 20))
def test_deepening_finds_the_deepest_horizon(growth, first_seconds):
    (series,) = parse_config(
        {"problems": "tiger", "horizons": {"from": 1, "to": 20}}, Path()
    ).series()
    seconds = {job: first_seconds * growth ** (job.horizon - 1) for job in series}
    rows = {}
    while job := next_job(series, rows):
        assert job not in rows
        status = "optimal" if seconds[job] <= job.time_limit else "time_limit"
        rows[job] = Row(**asdict(job), status=status, seconds=seconds[job])
    deepest = max((job.horizon for job, row in rows.items() if row.is_finished), default=0)
    assert deepest == sum(time <= 10 for time in seconds.values())
    assert len(rows) <= 12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('problems = "tiger"\nhorizon = 3', "did you mean 'horizons'"),
        ('problems = "tiger"', "'horizons' is missing"),
        ('problems = "tigre"\nhorizons = 3', "did you mean 'tiger'"),
        ('problems = "*.pomdp"\nhorizons = 3', "no file matches"),
        ('problems = "tiger"\nhorizons = [1.5]', "whole numbers"),
        ('problems = "tiger"\nhorizons = {from = 1, to = 2000000000}', "limit of 1,000,000"),
        ('problems = "tiger"\nhorizons = 3\ntime_limit = "ten"', "a positive number"),
        ("problems = [", "sweep.toml"),
    ],
)
def test_a_bad_config_names_the_cause(tmp_path, text, message):
    (tmp_path / "sweep.toml").write_text(text)
    with pytest.raises(planning.PomdpError, match=message):
        read_config(tmp_path / "sweep.toml")


@needs_data
def test_the_config_of_table_7_7_names_the_horizon_set():
    path = Path(__file__).parents[3] / "benchmarks" / "table-7-7.toml"
    if (path.parent / "../../shared/data").resolve() != DATA.resolve():
        pytest.skip("the config looks for the benchmark data in its usual place")
    names = {Path(problem).name for problem in read_config(path).problems}
    assert names == {row["file"] for row in table("pomdp/horizons.tsv")}
