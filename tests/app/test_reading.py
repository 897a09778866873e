import openpyxl
import pytest

import batchopt
from batchopt import InputError
from batchopt.files.examples import example_bytes, examples
from batchopt.files.numbers import NumberStyle
from tests.problems import load, path_of

CSV = """name,batches,arrival,potential,digestion_rate,decay_rate
{},2,0,1250.5,0.1,0.021
{},2,15,13.2,0.09,0.015
"""
PLAIN = CSV.format("maize", "grass")


@pytest.fixture
def read(tmp_path):
    def read(content, name="site.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        period = {"horizon": 50, "changeover": 1} if name.endswith(".csv") else {}
        return batchopt.read(tmp_path / name, **(period | options))

    return read


@pytest.mark.parametrize(
    "variant",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
        PLAIN + "Total,4,15,1263.7,0.19,0.036\n",
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace("1250.5", '"1,250.5"').replace("0.1,", "10%,"),
        PLAIN.replace("digestion_rate", " Digestion Rate (1/day) ").replace("name", "FEEDSTOCK"),
        PLAIN.replace("decay_rate", "decay rate (%)")
        .replace("0.021", "2.1")
        .replace("0.015", "1.5%"),
        "Feedstocks, 2026\n\n" + PLAIN.replace("\n", "\n,,,\n"),
        PLAIN.replace("\n", ",\n").replace("rate,\n", "rate,notes\n"),
    ],
)
def test_a_csv_as_people_save_it_reads_like_the_clean_one(read, variant):
    assert read(variant) == read(PLAIN)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (("maïs", "Grünschnitt"), "cp1252"),
        (("옥수수", "볏짚"), "cp949"),
        (("옥수수", "maïs"), "utf-16"),
    ],
)
def test_names_survive_their_encoding(read, names, encoding):
    assert tuple(f.name for f in read(CSV.format(*names).encode(encoding)).feedstocks) == names
    toml = (
        path_of("gim").read_text().replace("feedstock 1", names[0]).replace("feedstock 2", names[1])
    )
    assert tuple(f.name for f in read(toml.encode(encoding), "site.toml").feedstocks[:2]) == names


@pytest.mark.parametrize(("name", "encoding"), [("солома", "cp1251"), ("słoma", "cp1250")])
def test_an_unknown_code_page_is_asked_for(read, name, encoding):
    content = CSV.format(name, "b").encode(encoding)
    with pytest.raises(InputError, match=r"line 2.*--encoding"):
        read(content)
    assert read(content, encoding=encoding).feedstocks[0].name == name


@pytest.mark.parametrize(
    ("others", "delimiter", "text", "expected"),
    [
        (["0.5"], ",", "1,250", 1250),
        (["0,5"], ";", "1,250", 1.25),
        (["0,5"], ";", "1.250", 1250),
        ([], ",", "1.250", 1.25),
        ([], ";", "1.250", None),
        ([], ",", "1,250", None),
        (["0,5", "0.5"], ";", "1,250", None),
        ([], ";", "€ 1 250,5", 1250.5),
        ([], ";", "−1,5E-3", -0.0015),
    ],
)
def test_thousands_marks_follow_the_files_other_numbers(others, delimiter, text, expected):
    style = NumberStyle([*others, text], delimiter)
    if expected is None:
        with pytest.raises(ValueError, match="could be"):
            style.number(text)
    else:
        assert style.number(text) == expected


def test_faults_name_their_cells_once_each(read):
    with pytest.raises(InputError) as error:
        read(
            PLAIN.replace("13.2", "lots").replace("0.021", "-1").replace("arrival", "arival"),
            changeover=None,
        )
    assert [str(fault).partition("site.csv")[2] for fault in error.value.faults] == [
        ', cell C1: unknown column "arival"; did you mean "arrival"?',
        ', cell D3 (potential): must be a number, not "lots"',
        (
            ": changeover: is missing (d, the time lost at the start of each batch); give it "
            "in the file, or with --changeover"
        ),
        ', cell F2: feedstocks entry 1 ("maize"), decay_rate: must be at least 0, not -1',
    ]


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [
        (PLAIN.replace("13.2", "13,2"), "a.csv", "under no heading"),
        (
            PLAIN.replace("arrival", "arrival (weeks)").replace("decay_rate", "decay_rate (1/day)"),
            "a.csv",
            "mix the time units",
        ),
        (PLAIN.replace("potential", "batches"), "a.csv", "given twice"),
        (
            PLAIN.replace("arrival", "arrival (d)").replace("decay_rate", "decay_rate (h⁻¹)"),
            "a.csv",
            "mix the time units",
        ),
        (
            "horizon,20,weeks\n" + PLAIN.replace("arrival", "arrival [days]"),
            "a.csv",
            "mix the time units",
        ),
        (PLAIN.replace("decay_rate", "decay_rate (‰)"), "a.csv", "per mille"),
        (PLAIN.replace(",15,", ",#N/A,"), "a.csv", "must be a number"),
        ("", "a.csv", "is empty"),
        ("horizon = 5\nchangeover 1\n", "a.toml", "line 2"),
        ("a = " + "[" * 5000, "a.toml", "not valid TOML"),
        ("colour = 1", "a.toml", "neither a site"),
        (bytes(range(256)), "a.toml", "not a text file"),
        (b"PK\x03\x04 broken", "a.xlsx", "cannot be read as an .xlsx"),
    ],
)
def test_unreadable_files_are_refused_with_the_cause(read, content, name, expected):
    with pytest.raises(InputError, match=expected):
        read(content, name)


@pytest.mark.parametrize(
    "line", ["digesters,3", "Digesters: 3", "gas price,1,,digesters,3", "digesters,,3"]
)
def test_a_setting_above_the_header_is_read_in_any_form(read, line):
    assert read(f"{line}\n{PLAIN}").digesters == 3


def test_a_number_among_the_notes_is_warned_of(read, caplog):
    read(PLAIN.replace("rate\n", "rate,notes\n").replace("0.015", "0,015"))
    assert "cell G3 is a bare number" in caplog.text


def test_the_flags_override_any_file():
    site = batchopt.read(path_of("gim"), horizon=70, changeover=0)
    assert (site.horizon, site.changeover) == (70, 0)


@pytest.mark.parametrize("name", examples())
def test_each_template_reads_back_as_its_example(read, name):
    assert read(example_bytes(name, ".xlsx"), "template.xlsx") == load(name)


@pytest.fixture
def book(tmp_path):
    (tmp_path / "yi.xlsx").write_bytes(example_bytes("yi", ".xlsx"))
    return openpyxl.load_workbook(tmp_path / "yi.xlsx")


def saved(book, tmp_path):
    book.save(tmp_path / "saved.xlsx")
    return batchopt.read(tmp_path / "saved.xlsx")


def test_a_workbook_as_people_save_it_reads_like_the_clean_one(book, tmp_path):
    book["inputs"]["C2"], book["customers"]["B2"], book["units"]["B1"] = (
        "85%",
        "384000",
        " Setup Cost ",
    )
    book["inputs"]["C3"].number_format = "0%"
    book["units"].insert_rows(1, 2)
    book["units"]["A1"] = "Our units"
    book["customers"].merge_cells("E2:E4")
    book["materials"].insert_rows(3)
    book["materials"].insert_cols(1)
    book["materials"].title = "Materials "
    assert saved(book, tmp_path) == load("yi")


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "expected"),
    [
        ("materials", "C2", "=1+1", "no stored result"),
        ("materials", "B2", "#DIV/0!", "must be a number"),
        ("inputs", "C2", 85, "write 0.85"),
        ("inputs", "A2", "unit 9", "not one of the units"),
        ("settings", "A2", "earliest strat", "did you mean"),
    ],
)
def test_a_workbooks_faults_name_the_cell(book, tmp_path, sheet, cell, value, expected):
    book[sheet][cell], book["settings"]["B2"] = value, 0
    with pytest.raises(InputError, match=f'sheet "{sheet}", cell {cell}.*{expected}'):
        saved(book, tmp_path)
