import shutil

import networkx as nx
import pandas as pd
import pytest
import yaml
from pregel.algorithms import PROGRAMS
from pregel.tools import TOOLS
from support import ROOT

JOBS = {path.stem: yaml.safe_load(path.read_text()) for path in sorted((ROOT / "jobs").glob("*.yaml"))}


@pytest.fixture
def jobs(folder):
    return shutil.copytree(ROOT / "jobs", folder / "jobs", ignore=shutil.ignore_patterns("out"))


def test_every_program_and_tool_has_a_job():
    assert all(JOBS[name]["program"] == name for name in [*PROGRAMS, *TOOLS])


@pytest.mark.parametrize("name", JOBS)
def test_each_job_runs_cleanly(report_of, jobs, name):
    report = report_of(jobs / f"{name}.yaml", "--simulate", 2, "--report", "page.html")
    assert report["edges"] > 0 and report["warnings"] == []
    assert (jobs / JOBS[name]["output"]["path"]).stat().st_size > 0 and (report["rows"] > 0 or name in TOOLS)


def test_the_erdos_job_solves_its_equation(report_of, jobs):
    summary = report_of(jobs / "erdos.yaml")["summary"]
    graph = nx.read_edgelist(jobs / "data/hosts.txt", create_using=nx.DiGraph)
    ranks = pd.read_csv(jobs / "out/erdos.csv", index_col="id")["rank"]
    for host in graph:
        arriving = sum(ranks[other] / graph.out_degree(other) for other in graph.predecessors(host))
        assert ranks[host] == pytest.approx(0.2 * arriving + 0.8, abs=1e-6)
    assert [row["id"] for row in summary["top"]] == list(ranks.nlargest(5).index)


def test_a_tool_takes_the_jobs_seed(report_of, jobs):
    assert report_of(jobs / "genmpig.yaml", "--seed", 4)["summary"]["seed"] == 4


def test_the_chain_job(command, jobs):
    assert command(jobs / "chain.yaml").status == 0
    graph = nx.read_edgelist(jobs / "data/links.txt", create_using=nx.DiGraph, nodetype=int)
    ranks = nx.pagerank(graph, 0.9, tol=1e-12, max_iter=1000)
    best = pd.read_csv(jobs / "out/chain.csv", index_col="id")["best"].fillna(0)
    assert best.to_dict() == {page: max(graph.predecessors(page), key=ranks.get, default=0) for page in graph}
