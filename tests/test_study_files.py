import base64
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from command_line import fails, run, run_json, streams
from support import sphere
from sweep_support import assert_same, small_sweep

import fastpso
from fastpso.cli.studies.settings_csv import read_settings
from fastpso.cli.studies.study_file import read_study

EXAMPLE = Path(__file__).parents[1] / "examples" / "study.toml"
SETTINGS = [
    {"w": 0.5, "c1": 1.496, "particles": 20, "topology": "ring"},
    {"w": -0.25, "particles": 1000, "topology": "star"},
]
CSV = "w,c1,particles,topology\n0.5,1.496,20,ring\n-0.25,,1000,star\n"
GERMAN = CSV.replace(",", ";").replace(".", ",")
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def saved(tmp_path, text, name="file", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return tmp_path / name


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    saved(tmp_path, GERMAN.replace("\n", newline), "settings.csv", encoding)
    text = '# Größe\nproblem = "sphere"\ngrid = "settings.csv"\n'.replace("\n", newline)
    study = read_study(saved(tmp_path, text, "a.toml", encoding))
    assert study == {"fun": "sphere", "grid": SETTINGS, "store": tmp_path / "a.study"}


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        CSV.replace(",", ";"),
        GERMAN.replace(";", "\t"),
        "sep=;\n" + GERMAN,
        CSV.replace(",", " , ").replace("-", "\N{MINUS SIGN}"),
        "# a note\n\n" + CSV.replace("\n", ",,\n,,,,,\n"),
        'W,C1,Particles,Topology\n"0,5","1,496",20,"ring"\n"-2,5E-01",,1000,star',
        ",w,c1,particles,topology\n0,0.5,1.496,20,ring\n1,-0.25,,1000,star",
    ],
)
def test_csv_as_people_save_it(tmp_path, text):
    assert read_settings(saved(tmp_path, text)) == SETTINGS


def test_a_row_with_a_spreadsheet_error_is_no_comment(tmp_path):
    grid = read_settings(saved(tmp_path, "w,c1\n0.5,1\n#DIV/0!,2"))
    with pytest.raises(TypeError, match="w must be a number, not '#DIV/0!'"):
        small_sweep(grid=grid)


def test_csv_with_one_column_pairs_and_words(tmp_path):
    assert read_settings(saved(tmp_path, "w\n0,5\n1")) == [{"w": 0.5}, {"w": 1}]
    text = 'w,vmax,include_self\n"(0.9, 0.4)",none,FALSE'
    assert read_settings(saved(tmp_path, text)) == [
        {"w": (0.9, 0.4), "vmax": None, "include_self": False}
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("w,c1\n0,5,1,5", "line 2.*decimal commas"),
        ("w;particles\n0,5;1.000", "line 2: particles is '1.000'.*decimal comma"),
        ('particles,w\n"1,000",1', "line 2: particles is '1,000'.*decimal point"),
        ("w;c1\n0,5;1\n0.5;1", "line 3: w is '0.5'"),
        ("w,c1\n0.5", "line 2: it has 1 cells for 2 keys"),
        ("w\n(0.25)", "line 2.*with a minus"),
        ("w,c1\n0.5,1\n0.6,\0", "line 3.*NUL"),
        ("w,w\n1,2", "'w' stands twice"),
        ("0.5,1\n0.6,2", "header must come first"),
        ("My settings\nw,c1\n1,2", "title"),
        ("w,c1\n", "a row for each setting"),
        ("w,topology\n1,é", "line 2: the byte 0xe9.*save the file as UTF-8"),
        ("PK\3\4", "workbook"),
    ],
)
def test_a_doubtful_csv_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read_settings(saved(tmp_path, text, encoding="latin-1"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_itr = 5\n[grid]", "Did you mean 'max_iter'"),
        ("runs = 5", "grid is missing"),
        ("[grid]\nw = [1]\nruns = 5", "move it above"),
        ("target = 0,5\n[grid]", "line 2.*decimal points"),
        ("[grid]\nw = [0,4, 0,6]", "line 3.*decimal commas"),
        ("[grid]\nw = [0,4; 0,6]", "decimal points"),
        ("method = \u201cde\u201d\n[grid]", "straight quotes"),
        ("method = de\n[grid]", "in quotes"),
        ("history = True\n[grid]", "lower case"),
        ('store = "C:\\Users\\me"\n[grid]', "forward slashes"),
        ("[grid]\nw = {from = 0, to = 1, cont = 3}", "Did you mean 'count'"),
        ('[grid]\nw = {from = 0, to = 1, count = 3, scale = "log"}', r"w\.from must be .* above 0"),
        ("dims = 3\nbounds = [[0, 1], [0, 1]]\n[grid]", "2 entries for 3 variables"),
        ("bounds = [0, 1]\n[grid]\ndims = [2, 3]", "no dims, shift or bounds"),
        ("w = 0.5\n[grid]", "move it below"),
        ('[grid]\nproblem = "ackley"', "both above and below"),
        ("args = [[[1, 2], [3]]]\n[grid]", "rows of one length"),
        ("seed = 1e30\n[grid]", "seed must be a whole number from"),
    ],
)
def test_a_bad_study_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read_study(saved(tmp_path, f'problem = "sphere"\n{text}'))


def test_several_grid_tables_are_joined(tmp_path):
    text = """
        problem = "sphere"
        bounds = [[-5,5], "int:1:3"]
        [[grid]]
        c1 = { from = 0.01, to = 1, count = 3, scale = "log" }
        [[grid]]
        method = "fips"
        vmax = ["none", 0.5]
    """
    study = read_study(saved(tmp_path, text))
    fips = [{"method": "fips", "vmax": vmax} for vmax in (None, 0.5)]
    assert study["grid"] == [{"c1": 0.01}, {"c1": 0.1}, {"c1": 1.0}, *fips]
    assert study["bounds"] == [[-5, 5], fastpso.Integer(1, 3)]


@pytest.mark.parametrize(("bounds", "size"), [("[0, 1]", 30), ('"0:1"', 30), ("[[0, 1]]", 1)])
def test_one_range_stands_for_all_of_a_problems_variables(tmp_path, bounds, size):
    study = read_study(saved(tmp_path, f'problem = "sphere"\nbounds = {bounds}\n[grid]'))
    assert study["fun"].dims == len(study["bounds"]) == size


def test_an_objective_and_its_constraints_see_the_same_data(tmp_path):
    saved(tmp_path, "DATA = []\ncost, limit = (lambda x: DATA), (lambda x: DATA)", "model.py")
    text = 'problem = "model.py:cost"\nconstraints = ["model.py:limit"]\n[grid]'
    study = read_study(saved(tmp_path, text))
    assert study["fun"](0) is study["constraints"][0](0)


def test_dims_that_fit_no_problem_get_a_warning(tmp_path):
    saved(tmp_path, "import fastpso\nown = fastpso.Problem(sum, [(0, 1)] * 2)", "model.py")
    with pytest.warns(UserWarning, match=r"model\.py:own keeps its own 2 variables, not 5"):
        read_study(saved(tmp_path, 'problem = "model.py:own"\ndims = 5\n[grid]'))
    mixed = read_study(saved(tmp_path, 'dims = 5\n[grid]\nproblem = ["model.py:own", "sphere"]'))
    assert [problem.dims for problem in mixed["grid"]["problem"]] == [2, 5]


def test_the_command_gives_what_the_function_does(tmp_path):
    saved(tmp_path, "print('loading')\ndef cost(x, k): return (x**k).sum()", "model.py")
    text = """
        problem = "model.py:cost"
        args = [2]
        bounds = [-5, 5]
        dims = 3
        runs = 5
        seed = 3e0
        max_iter = 12
        [grid]
        w = { from = 0.4, to = 0.8, count = 3 }
        c1 = [1.0, 2.0]
    """
    path = saved(tmp_path, text, "a.toml")
    out, err = streams(f"sweep '{path}' --progress")
    assert "30 runs of 6 settings; seed 3" in out and "100%" in err
    expected = small_sweep()
    assert_same(fastpso.load_study(tmp_path / "a.study"), expected)
    again = run_json(f"sweep '{path}'")
    assert [row["mean"] for row in again["summary"]] == expected.summary()["mean"].tolist()
    saved(tmp_path, text.replace("12", "13"), "a.toml")
    assert "max_iter is 12 in the store and 13 here" in fails(f"sweep '{path}'")


def test_the_example_runs(tmp_path):
    out = run(f"sweep '{EXAMPLE}' --store '{tmp_path}' --threads 1")
    assert "2,100 runs of 105 settings" in out


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_stands_alone_and_shows_labels_as_text(tmp_path):
    name = "<script>alert(1)</script> $\\x{$"
    named = fastpso.Problem(sphere, [(-5, 5)] * 3, name=name)
    hopeless = fastpso.Problem(lambda x: np.nan, [(-5, 5)] * 3)
    grid = {"problem": [named, hopeless], "w": [0.4, 0.6], "c1": [1, 2]}
    study = small_sweep(None, None, grid=grid, history=True, target=0.05, store=tmp_path / "s")
    run(f"report '{tmp_path}/s'")
    page = Page((tmp_path / "s.html").read_text("utf-8"))
    assert "script" not in page.tags and name in page.texts
    assert f"{study.summary()['median'][0]:.6g}" in page.texts
    assert "Friedman ranks across the problems" in page.texts
    assert any("20 non-finite" in text for text in page.texts)
    assert len(page.links) == 4
    for link in page.links:
        assert base64.b64decode(link.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
    assert "no study" in fails(f"report '{tmp_path}/nowhere'")
    assert "must be a file" in fails(f"report '{tmp_path}/s' -o '{tmp_path}'")
