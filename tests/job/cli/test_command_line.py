import sys

import pytest
from pregel.algorithms import PROGRAMS
from pregel.tools import TOOLS
from support import run_command

import pregel

DISTANCES = ["programs.py:Distances", "graph.txt", "-p", "source=1"]
SHORTEST = "id,distance\n1,0.0\n2,5.0\n3,6.0\n4,8.0\n9,inf\n"


def cells(text):
    return [
        [cell if cell.isidentifier() else float(cell or "inf") for cell in line.replace("inf", "").split(",")]
        for line in text.split()
    ]


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--mode", "python"],
        ["--simulate", "3", "--partitioner", "range", "--set", "round_bytes=24"],
        ["--threads", "2", "--schedule", "static", "--chunk", "1", "--seed", "5"],
    ],
)
def test_the_result_and_the_summary(command, folder, options):
    done = command(*DISTANCES, "-o", "new/out.csv", *options)
    assert (done.status, done.err) == (0, "")
    assert cells((folder / "new/out.csv").read_text()) == cells(SHORTEST)
    assert done.out.count("Read graph.txt as an edge list") == 1
    assert "5 vertices, 5 edges; 1 loop met, 1 repeat merged" in done.out
    assert done.out.endswith("Wrote new/out.csv (5 rows of id,distance).\n")


def test_the_report(report_of):
    report = report_of(*DISTANCES, "--simulate", "2", "--partitioner", "programs.py:Odd")
    expected = {"program": "programs.py:Distances", "ranks": 2, "vertices": 5, "edges": 5, "supersteps": 4}
    assert {key: report[key] for key in expected} == expected
    assert (report["resumed_from"], report["summary"], report["rows"]) == (None, {}, 5)
    assert [step["aggregates"]["improved"] for step in report["steps"]] == [1, 2, 2, 1]
    assert report["messages"] == 5 and report["bytes_sent"] > 0
    assert list(report["seconds"]) == ["load", "compile", "compute", "write"] and report["seconds"]["compute"] > 0
    assert len(report["peak_rss_bytes"]) == 2 and all(1e7 < peak < 1e11 for peak in report["peak_rss_bytes"])


def test_the_report_is_strict_json(report_of):
    assert report_of("programs.py:Echo", "graph.txt", "-p", "rate=inf")["summary"] == {"rate": None}


def test_with_no_output_the_first_rows_are_shown(command, folder):
    (folder / "ring.txt").write_text("".join(f"{n} {(n + 1) % 500}\n" for n in reversed(range(500))))
    done = command("programs.py:Degrees", "ring.txt", "--simulate", "3")
    *_, start, advice = done.out.rstrip().partition("The result has 500 rows; it starts:")[2].rsplit("\n", 1)
    assert start.split() == ["id", "degree", *(word for n in range(10) for word in (str(n), "1"))]
    assert "add -o FILE" in advice


def test_a_result_on_standard_output_is_alone_there(command):
    done = command("programs.py:Degrees", "graph.txt", "-o", "-")
    assert done.out == "id,degree\n1,2\n2,1\n3,1\n4,0\n9,1\n" and "5 vertices" in done.err


def test_quiet_keeps_only_warnings(command):
    assert command(*DISTANCES, "--quiet") == (0, "", "")
    done = command(*DISTANCES, "--quiet", "--max-supersteps", "2", "--simulate", "2")
    assert (done.status, done.out, done.err.count("warning:")) == (0, "", 1) and "limit of 2" in done.err


def test_a_trace_is_printed_once(command):
    alone, shared = (command(*DISTANCES, "-q", "--trace", "3", "--simulate", ranks).out for ranks in (1, 3))
    assert alone == shared and "7.0" in alone and "6.0" in alone


def test_ids_cannot_steer_the_terminal(command, folder):
    (folder / "odd.csv").write_text("source,target\n\x1b[2Ja,b\u202e\n")
    done = command("programs.py:Degrees", "odd.csv")
    assert "\\x1b[2Ja" in done.out and "b\\u202e" in done.out and "\x1b" not in done.out + done.err


def test_verbatim_output(command, folder):
    (folder / "odd.txt").write_text("=a b\n")
    assert "output.verbatim" in command("programs.py:Degrees", "odd.txt", "-o", "a.csv").err
    assert command("programs.py:Degrees", "odd.txt", "-o", "b.csv", "--set", "output.verbatim=true").err == ""
    assert [(folder / name).read_text().split()[1] for name in ("a.csv", "b.csv")] == ["'=a,1", "=a,1"]


def test_a_users_partitioner_places_the_vertices(command):
    done = command("programs.py:Placed", "graph.txt", "--partitioner", "programs.py:Odd", "--simulate", 2, "-o", "-")
    assert done.out.split() == ["id,process", "1,1", "2,0", "3,1", "4,0", "9,1"]


def test_resume_with_nothing_to_resume_says_so(command):
    for options in ([], ["--set", "checkpoint.dir=saved"]):
        done = command(*DISTANCES, "--resume", *options)
        assert done.status == 0 and "beginning" in done.err


def test_help_list_and_version(command):
    assert command("--version") == (0, f"pregel {pregel.__version__}\n", "")
    assert "--simulate N" in command("--help").out
    listed = dict(line.split(maxsplit=1) for line in command("--list").out.splitlines())
    assert listed.keys() == PROGRAMS.keys() | TOOLS.keys()


def test_a_programs_help_comes_from_its_source(command):
    text = command("programs.py:Distances", "--help").out
    assert "Shortest paths.\n\nWeights count." in text
    assert "source: VertexId (required)\n      where the paths start\n" in text
    text = command("programs.py:Echo", "-h").out
    assert 'label: str = #1\n      Any text at all, even "no".\n  rate: float = 0.5\n' in text
    assert "kind: a | b = a" in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "name a job file"),
        ("pagerenk graph.txt", "Did you mean 'pagerank'?"),
        ("graph.txt pagerank", "The program comes first"),
        ("graph.txt", "To run a program on a graph file"),
        ("absent.yaml", "the job file absent.yaml cannot be read"),
        ("programs.py:Echo graph.tx", "graph.tx does not exist"),
        ("programs.py:Distances graph.txt", "needs the parameter 'source'"),
        ("programs.py:Echo graph.txt out.csv", "Put -o before the output"),
        ("programs.py:Echo graph.txt --thread 2", "Did you mean --threads?"),
        ("programs.py:Echo graph.txt --rate 2", "-p NAME=VALUE"),
        ("programs.py:Echo graph.txt -p rate", "a name, = and a value"),
        ("programs.py:Echo graph.txt --simulate 0", "from 1 to"),
        ("programs.py:Echo graph.txt --simulate 2 --ranks 2", "one or the other"),
        ("programs.py:Echo graph.txt --set program.4.params.rate=1", "from 0 to 0"),
        ("programs.py:Echo graph.txt --report report.txt", ".json or .html"),
        ("programs.py:Distance graph.txt", "Did you mean 'Distances'?"),
        ("programs.py graph.txt", "Choose one"),
        ("programs.py:Odd graph.txt", "not a subclass of pregel.VertexProgram"),
        ("absent.py:Echo graph.txt", "absent.py cannot be read"),
        ("absent.module:Echo graph.txt", "No module named 'absent'"),
    ],
)
def test_mistakes(refusal, arguments, words):
    assert words in refusal(*arguments.split())


def program(summary, preamble=""):
    return (
        f"{preamble}\nimport pregel\nclass Mine(pregel.VertexProgram):\n    'My own.'\n"
        "    def before_supersteps(self, share): pass\n"
        f"    def after_supersteps(self, share): return {{'value': {summary}}}\n"
    )


def test_a_file_imports_its_siblings_hides_nothing_and_is_reloaded_when_edited(report_of, folder):
    (folder / "lib").mkdir()
    (folder / "lib/sibling_of_random.py").write_text("VALUE = 4")
    for factor in (2, 3):
        (folder / "lib/random.py").write_text(program(f"VALUE * {factor}", "from sibling_of_random import VALUE"))
        assert report_of("lib/random.py", "graph.txt", "--simulate", 2)["summary"] == {"value": 4 * factor}
    assert hasattr(sys.modules["random"], "shuffle")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("x = 1\ndef f(:\n", "broken.py, line 2"),
        ("import json\n\njson.loads('{')\n", "broken.py, line 3:\n    json.loads('{')"),
        ("import sys\nsys.exit(0)\n", "SystemExit"),
        ("x = 1\n", "defines no subclass"),
    ],
)
def test_a_broken_file_is_blamed_at_its_own_line(refusal, folder, source, words):
    (folder / "broken.py").write_text(source)
    assert words in refusal("broken.py:Mine", "graph.txt")


def test_modules_and_entry_points(command, report_of, folder):
    (folder / "their_package").mkdir()
    (folder / "their_package/programs.py").write_text(program(11))
    assert report_of("their_package.programs:Mine", "graph.txt")["summary"] == {"value": 11}

    (folder / "theirs-1.dist-info").mkdir()
    (folder / "theirs-1.dist-info/METADATA").write_text("Name: theirs\nVersion: 1\n")
    points = "[pregel.programs]\ntheirs = their_package.programs:Mine\nbroken = absent:Mine\nbfs = absent:Mine\n"
    (folder / "theirs-1.dist-info/entry_points.txt").write_text(points)
    sys.path.insert(0, str(folder))
    assert report_of("theirs", "graph.txt")["summary"] == {"value": 11}
    listed = dict(line.split(maxsplit=1) for line in command("--list").out.splitlines())
    assert listed["theirs"] == "My own." and "absent" in listed["broken"] and "absent" not in listed["bfs"]


@pytest.mark.mpi
def test_under_mpiexec_one_rank_speaks(folder):
    done = run_command("pregel-run", *DISTANCES, "-o", "out.csv", ranks=3)
    assert (done.returncode, done.stderr, done.stdout.count("on 3 ranks of")) == (0, "", 1)
    assert cells((folder / "out.csv").read_text()) == cells(SHORTEST)


@pytest.mark.mpi
@pytest.mark.parametrize(
    "arguments", ["--nonsense", "nonsense graph.txt", "bfs graph.txt --simulate 2", "bfs graph.txt --ranks 3"]
)
def test_under_mpiexec_a_mistake_is_told_once_and_fails_every_rank(folder, arguments):
    script = "import os, sys, pathlib, pregel.job.cli.main as cli; "
    script += "pathlib.Path(f'{os.getpid()}.{cli.main()}.status').touch()"
    done = run_command("python", "-c", script, *arguments.split(), ranks=2)
    assert done.stderr.count("error:") == 1
    assert [path.name.split(".")[1] for path in folder.glob("*.status")] == ["2", "2"]


def test_a_command_can_set_the_environment_before_numpy_loads():
    modules = run_command("python", "-c", "import sys, pregel.job.commands; print(*sys.modules)").stdout.split()
    assert "pregel.job.commands" in modules and "numpy" not in modules


def test_a_run_imports_only_what_it_needs(folder):
    script = "import sys, pregel.job.cli.main as cli; cli.main(sys.argv[1:]); print(*sys.modules)"
    modules = set(run_command("python", "-c", script, "--version").stdout.split())
    assert "pregel.job.cli" in modules and not modules & {"numba", "pyarrow", "mpi4py", "yaml"}
    done = run_command("python", "-c", script, *DISTANCES, "-o", "out.csv")
    assert "Wrote" in done.stdout and not set(done.stdout.split()) & {"pandas", "rich", "pydantic", "mpi4py"}


def test_a_file_that_a_program_leaves_open_is_flushed(folder):
    (folder / "logs.py").write_text(program("self.log.write('kept')") + "    log = open('log.txt', 'w')\n")
    assert run_command("pregel-run", "logs.py", "graph.txt").returncode == 0
    assert (folder / "log.txt").read_text() == "kept"
