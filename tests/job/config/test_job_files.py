import pytest

ECHO = "program: programs.py:Echo\ninput: graph.txt\n"


def write_job(folder, text):
    (folder / "job.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return "job.yaml"


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ("{label: 007}", {"label": "007"}),
        ("{label: no, flag: yes}", {"label": "no", "flag": True}),
        ("{label: 1.10, rate: 1e-6}", {"label": "1.10", "rate": 1e-6}),
        ("{label: 2024-01-01, count: 1e3}", {"label": "2024-01-01", "count": 1000}),
        ("{label: '12:30', count: 010}", {"label": "12:30", "count": 10}),
        ("{names: [007, on, 'a, b'], limit: null}", {"names": ["007", "on", "a, b"], "limit": None}),
        ("{extras: {a: 1, b: [2.5, true, '3', 007]}}", {"extras": {"a": 1, "b": [2.5, True, "3", "007"]}}),
        ("{<<: {count: 4, rate: &r 2}, count: 5, limit: *r}", {"rate": 2.0, "count": 5, "limit": 2}),
        ("", {}),
    ],
)
def test_a_value_is_read_as_its_parameters_type(report_of, folder, params, expected):
    assert report_of(write_job(folder, f"{ECHO}params: {params}"))["summary"] == expected


def test_the_command_line_beats_the_file(report_of, folder):
    (folder / "other.txt").write_text("5;6\n")
    job = write_job(folder, ECHO + "params: {count: 2, label: old}\nthreads: 1")
    overrides = ["--set", "input.path=other.txt", "--set", "input.delimiter=;", "--set", "params.count=3"]
    report = report_of(job, *overrides, "-p", "label=a=[b]", "-p", "extras={k: 1}", "--threads", "3", "--undirected")
    assert report["summary"] == {"count": 3, "label": "a=[b]", "extras": {"k": 1}}
    assert (report["vertices"], report["threads"], report["input"]["directed"]) == (2, 3, False)


def test_paths_in_a_file_are_relative_to_it_and_others_to_the_working_folder(command, folder):
    home = folder / "odd [name]"
    home.mkdir()
    (folder / "programs.py").rename(home / "programs.py")
    (home / "part-1.txt").write_text("7 8\n")
    (home / "more.v").write_text("6\n")
    write_job(home, "program: programs.py:Degrees\ninput: {path: part-*, vertices: more.v}\noutput: out/a.csv")
    assert command(home / "job.yaml").status == 0
    assert (home / "out/a.csv").read_text() == "id,degree\n6,0\n7,1\n8,0\n"
    assert command(home / "job.yaml", "--set", "input=graph.txt", "--set", "output.path=b.tsv").status == 0
    assert (folder / "b.tsv").read_text().startswith("id\tdegree\n1\t2\n")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_job_as_windows_saves_it(report_of, folder, encoding):
    text = f"# Größe\n{ECHO}params:\n  count: 7\n".replace("\n", "\r\n")
    assert report_of(write_job(folder, text.encode(encoding)))["summary"] == {"count": 7}


def test_a_job_copied_from_a_web_page(report_of, folder):
    job = write_job(folder, ECHO + "params:\n  label: a\xa0b".replace(" ", "\xa0"))
    assert report_of(job)["summary"] == {"label": "a\xa0b"}


def test_a_chain_shares_columns_and_parameters(command, folder):
    steps = "[programs.py:Degrees, {program: programs.py:Scaled, params: {factor: 5}}, programs.py:Scaled]"
    job = write_job(folder, f"program: {steps}\ninput: graph.txt\nparams: {{factor: 3}}\noutput: out.csv")
    for overrides, factor in (([], 15), (["-p", "factor=2"], 4), (["--set", "program.1.params.factor=7"], 21)):
        assert command(job, *overrides).status == 0
        assert (folder / "out.csv").read_text().splitlines()[1] == f"1,{2 * factor},"


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_vertex_table_fills_state(command, folder, ranks):
    (folder / "names.txt").write_text("ann bob\nbob 7\n")
    (folder / "state.csv").write_text("id,note,degree,friend\nbob,x,4,7\n7,y,,\nzoe,z,1,\n")
    job = write_job(folder, "program: programs.py:Scaled\ninput: {path: names.txt, state: state.csv}\noutput: out.csv")
    assert "1 row of the 3 in state.csv named no vertex" in command(job, "--simulate", ranks).err
    assert (folder / "out.csv").read_text() == "id,degree,friend\n7,,\nann,,\nbob,8,7\n"


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("id,degre\n1,2\n", "named as a field of the program's State (degree, friend)"),
        ("id,degree\n1,many\n", "the column 'degree' holds text"),
        ("id,friend\n1,zoe\n", "'zoe', which is not a vertex"),
        ("id,degree\n1,1\n2,1\n1,2\n", "more than one row for the id 1"),
    ],
)
def test_a_bad_vertex_table(refusal, folder, table, words):
    (folder / "state.csv").write_text(table)
    assert words in refusal("programs.py:Scaled", "graph.txt", "--set", "input.state=state.csv")


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
DEEP_ALIASES = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(40))
MISSING = "program: programs.py:Echo\ninput:\n  path: absent.txt\n"
BAD_JOBS = {
    "job.yaml, line 4: there is no key 'ouput'. Did you mean 'output'?": MISSING + "ouput: a.csv",
    "line 4: there is no key 'input.directd'. Did you mean 'directed'?": MISSING + "  directd: true",
    "It belongs under 'input'": MISSING + "directed: true",
    "It belongs at the top level": MISSING + "  threads: 2",
    "Did you mean 'program'?": "Program: bfs",
    "the key 'program' is missing": "input: graph.txt",
    "the key 'checkpoint.dir' is missing": MISSING + "checkpoint: {every: 2}",
    "no parameter 'cuont'. Did you mean 'count'?": MISSING + "params: {cuont: 2}",
    "'count' of Echo must be a whole number": MISSING + "params: {count: 2.5}",
    "params must be a mapping": MISSING + "params: [1]",
    "line 4: threads must be a whole number from 1 to 1024, not '0'": MISSING + "threads: 0",
    "checkpoint.seconds must be a number above 0": MISSING + "checkpoint: {dir: a, seconds: nan}",
    "input.directed must be true or false, not 'maybe'": MISSING + "  directed: maybe",
    "mode must be one of auto, compiled, python": MISSING + "mode: fast",
    "output.path must be text": MISSING + "output: {path: [a]}",
    "output.path is empty": MISSING + "output: ''",
    "does not name a result format": MISSING + "output: result.xlsx",
    "Did you mean 'range'?": MISSING + "partitioner: ranges",
    "input.state names": MISSING + "  state: absent.csv",
    "line 4: 'path' is given twice; line 3": MISSING + "  path: b.txt",
    "line 4: this is not valid YAML": MISSING + "threads: a: b",
    "Use spaces, not tabs": MISSING + "\tdirected: true",
    "backslashes in single quotes": 'input: "C:\\graphs\\web.txt"',
    "second document": MISSING + "---\nprogram: bfs",
    "tag:yaml.org,2002:python/object/apply:os.getcwd is not allowed": "program: !!python/object/apply:os.getcwd []",
    "names no finished anchor": "program: &self [*self]",
    "counting what aliases repeat": LAUGHS,
    "line 1: values are nested more than 32 deep": "program: " + "[" * 100_000,
    "line 32: values are nested more than 32 deep": DEEP_ALIASES,
    "larger than 1 MiB": "#" * (1 << 20) + "\n",
    "is not a job": "",
    "Is it a job file?": b"\x1f\x8b\x08\x00binary",
    "line 1: this is not UTF-8": "input: größe.txt".encode("cp1252"),
    "list of programs is empty": "program: []",
    "cannot be part of a chain": "program: [programs.py:Echo, txt2mpig]",
    "no program in the chain has a parameter 'x'": "program: [programs.py:Echo, programs.py:Scaled]\nparams: {x: 1}",
    "needs a graph": "program: programs.py:Echo",
    "given a seed twice": "program: genmpig\nparams: {n: 1, p: 0, seed: 1}\nseed: 2",
    "genmpig takes no input": "program: genmpig\nparams: {n: 1, p: 0}\ninput: a.ecg",
    "txt2mpig needs a file to write": "program: txt2mpig\ninput: graph.txt",
}


@pytest.mark.parametrize("words", BAD_JOBS)
def test_a_bad_job_is_refused_before_its_input_is_looked_for(refusal, folder, words):
    assert words in refusal(write_job(folder, BAD_JOBS[words]))
