import base64
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastpso
from fastpso.cli.studies.settings_csv import read_settings
from fastpso.cli.studies.study_file import read_study
from fastpso.reading.headings import folded
from fastpso.sweeps.design import grid_keys

from support.command_line import fails, run, run_json, streams
from support.internals import sphere
from support.sweeps import assert_same, small_sweep

EXAMPLE = Path(__file__).parents[2] / "examples" / "study.toml"
SETTINGS = [
    {"w": 0.5, "c1": 1.496, "particles": 20, "topology": "ring"},
    {"w": -0.25, "particles": 1000, "topology": "star"},
]
CSV = "w,c1,particles,topology\n0.5,1.496,20,ring\n-0.25,,1000,star\n"
GERMAN = CSV.replace(",", ";").replace(".", ",")
NOTES = 'ab ,;"é'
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
        'Trial 2: w, c1 and "more\nAuthor;AB\n\n' + GERMAN,
        "Settings for the second trial,,,\n# w,c1,c2,particles,topology\n" + CSV,
        CSV.replace(",,", ",NA,").replace("ring", "Ring").replace("star", "STAR"),
        CSV.replace(",,", ",#N/A,").replace("1000", "1 000").replace("\n-", "\n# no c1\n-"),
        CSV.replace("topology\n", "topology\n-,-,-,\n").replace("\n-0", f"\n{CSV[:24]}-0"),
        "# w c1 particles topology\n5e-1  1.496 20 ring\n-0.25 nan 1000 star",
        "| w | c1 | particles | topology |\n|---|--:|---|---|\n"
        "| .5 | 1.496 | 20 | ring |\n| -0.25 | | 1000 | star |",
    ],
)
def test_csv_as_people_save_it(tmp_path, text):
    assert read_settings(saved(tmp_path, text)) == SETTINGS


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp1250", "utf-8"])
def test_notes_are_passed_over_and_named(tmp_path, encoding):
    text = (
        (
            "Trägheit \N{EN DASH} Versuch ç\r\nNr.;w;Bemerkung;c1;#c2\r\n"
            '1;0,4;"wie zuvor; aber\nüber 1.5";1,5;3\r\n2;0,7;;2;4;später\r\n'
        )
        .replace("3\r", "drei\r")
        .replace(";4;", ";vier;")
    )
    with pytest.warns(UserWarning, match="columns 'Nr.', 'Bemerkung', '#c2', 'column 6'") as heard:
        grid = read_settings(saved(tmp_path, text, encoding=encoding))
    assert grid == [{"w": 0.4, "c1": 1.5}, {"w": 0.7, "c1": 2}] and len(heard) == 1


def test_keys_and_names_in_any_letter_case(tmp_path):
    text = (
        "Problem,METHOD,f,Cr,Topology\nSix Hump Camel,L-SHADE,0.5,0.9,\nM.py:F,Fips,,,Von Neumann"
    )
    assert read_settings(saved(tmp_path, text)) == [
        {"problem": "six_hump_camel", "method": "lshade", "F": 0.5, "CR": 0.9},
        {"problem": "M.py:F", "method": "fips", "topology": "von_neumann"},
    ]
    assert len({folded(key) for key in grid_keys()}) == len(grid_keys())


@pytest.mark.parametrize(
    ("data", "message", "first"),
    [
        (b"problem\ngr\xf6\xdfe.py:f", "line 2: read as 'größe.py:f'.*cp1252", ["größe.py:f"]),
        (b"problem\n\xc3\xb6\xdf.py:f", "read as 'öß.py:f'", ["öß.py:f"]),
        (b"w\tc1\n1\t1.496", "'1.496' is read with a decimal point", [1, 1.496]),
        (b"w\n5\n\nw,c1\n1,2", "passing over lines 1 to 3", [1, 2]),
        (b"w,c1\n1,2\nNA,NA", "line 3: it sets nothing", [1, 2]),
    ],
)
def test_a_guess_is_named(tmp_path, data, message, first):
    (tmp_path / "s.csv").write_bytes(data)
    with pytest.warns(UserWarning, match=message):
        assert list(read_settings(tmp_path / "s.csv")[0].values()) == first


@pytest.mark.filterwarnings("ignore:.*passing over")
@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.floats(-9, 9), st.integers(0, 10**6), st.text(NOTES)), min_size=1),
    st.sampled_from([(",", "."), (";", ","), ("\t", ",")]),
    st.permutations(["w", "particles", "notes"]),
    st.booleans(),
)
def test_what_pandas_writes_is_read_back(tmp_path_factory, rows, marks, order, index):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    frame = pd.DataFrame(rows, columns=["w", "particles", "notes"])
    frame[order].to_csv(path, sep=marks[0], decimal=marks[1], index=index, float_format="%.17e")
    assert read_settings(path) == frame[["w", "particles"]].to_dict("records")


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
        ("w,w\n1,2", "line 1: the header has w twice"),
        ("0.5,1\n0.6,2", "header must come first"),
        ("0.5,1\nw,c1\n0.6,2", "line 1: these numbers stand above the header"),
        ("w,notes\n0,5,slow", "line 2.*decimal commas"),
        ("w,topolgy\n1,ring", "unknown key 'topolgy'. Did you mean 'topology'"),
        ("w,c_1\n1,2", "unknown key 'c_1'. Did you mean 'c1'"),
        ("c1,inertia\n1,0.5", "unknown key 'inertia'.*begin its heading with #"),
        ("partciles\n5", "Did you mean 'particles'"),
        ("w,Seed\n1,1", "Seed cannot vary"),
        ('w,notes\n1,"open\n2,x', "line 2: a quote"),
        ('w,notes\n1,"\n2,x\n3,"\n4,y', "line 2: a quote"),
        ("", "is empty"),
        ("w,c1\n", "a row for each setting"),
        ("\xef\xbb\xbfw,topology\n1,é", "line 2: the byte 0xe9.*save the file as UTF-8"),
        ("PK\3\4", "workbook"),
        ("PAR1\0PAR1", "Parquet"),
    ],
)
def test_a_doubtful_csv_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read_settings(saved(tmp_path, text, encoding="latin-1"), ["seed"])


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
        pytest.param("[grid]\nw = " + "[" * 3000 + "]" * 3000, "file: .*nested", id="deep list"),
        pytest.param("[grid" + ".w" * 100 + "]", "file: .*nested", id="deep table"),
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
    assert {"baseline", "wins/ties/losses", "[-5, 5] x 3"} <= set(page.texts)
    assert len(page.links) == 6  # the ranks, the share solved, and four of the first problem
    for link in page.links:
        assert base64.b64decode(link.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
    assert "no study" in fails(f"report '{tmp_path}/nowhere'")
    assert "must be a file" in fails(f"report '{tmp_path}/s' -o '{tmp_path}'")


def test_the_report_says_what_was_solved(tmp_path, monkeypatch):
    monkeypatch.setattr("fastpso.cli.studies.report._picture", lambda name, *_, **__: name)
    text = """
        problem = "sphere"
        dims = 23
        shift = 4242
        bounds = [-83.25, 94.75]
        max_iter = 1
        compile = false
        target_error = 0.125
        [grid]
        w = { from = 0, to = 1, count = 10 }
    """
    run(f"sweep '{saved(tmp_path, text, 'a.toml')}'")
    run(f"report '{tmp_path}/a.study' -o '{tmp_path}/a.html'")
    texts = Page((tmp_path / "a.html").read_text("utf-8")).texts
    assert {"23", "4242", "[-83.25, 94.75] x 23", "0.125"} <= set(texts)
    assert sum(text.startswith("w=") for text in texts) == 3 * 8
