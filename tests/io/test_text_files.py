import csv
import unicodedata

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets.data import numeric, read_bytes

FRAME = pd.DataFrame(
    {
        "mood": [4, 3, 5, 2, 1, 2, 4, 3],
        "Würfel": [2.125, -0.5, np.nan, 4.0, 5.75, 2.25, 1.5, 3.0],
        "sleep": [5, 1, 2, 4, 2, 3, 3, 1],
    }
)
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CLEAN.split("\n", 1)
SPACED = FRAME.to_string(index=False, na_rep=".")


def read(text, **options):
    return read_bytes(text.encode() if isinstance(text, str) else text, "data.csv", **options)


def notes(sample):
    return " ".join(str(note) for note in numeric(sample).notes)


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "Windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "spaces and decimal commas": FRAME.to_csv(index=False, sep=" ", decimal=",", na_rep="NA"),
    "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "all quoted": FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "spaces around cells": CLEAN.replace(",", " , ").replace("mood", "\xa0mood\u200b"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in the rows": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "blank lines": "\n,,\n" + CLEAN.replace("\n", "\n  \n\n"),
    "title": "Study 1, wave 2\n\n" + CLEAN,
    "padded title": "Study 1,,\n,,\n" + CLEAN,
    "export details": "# Source: lab\nExported,2017\n" + CLEAN,
    "group names": "Scale A,,Scale B\n" + CLEAN,
    "code fence": f"```csv\n{CLEAN}```\n",
    "Markdown": "".join(
        f"| {line.replace(',', ' | ')} |\n" for line in [HEADER, "---,---,---", *BODY.split()]
    ),
    "pandas index": FRAME.to_csv(),
    "index saved twice": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "R row names": FRAME.set_axis(range(1, 9)).to_csv(na_rep="NA"),
    "aligned": SPACED,
    "commented header": "# " + SPACED,
    "Mplus star": SPACED.replace(" . ", " * "),
    "typographic minus": CLEAN.replace("-", "−"),
    "full-width digits": CLEAN.replace("5.75", "５．７５"),
    "exponents": FRAME.to_csv(index=False, float_format="%.4E"),
    "n/a": CLEAN.replace(",,", ",n/a,"),
    "padding": CLEAN.replace("sleep", "sleep\0") + "\0\0",
}


@pytest.mark.parametrize("way", SAME)
def test_a_file_saved_another_way_gives_the_clean_result_without_a_word(way):
    sample = read(SAME[way])
    pd.testing.assert_frame_equal(sample.to_frame(), FRAME)
    assert not notes(sample)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (CLEAN.encode("cp1252"), "read as Windows-1252, which gives 'Würfel'"),
        (CLEAN.encode("mac-roman"), "MacRoman"),
        ("Größe\n".encode() + CLEAN.encode("cp1252"), "does not state its encoding"),
        (f"{HEADER}\npoints,cm,hours\n{BODY}", "Line 2 was left out"),
        (f'{HEADER}\n"How are\nyou?",Dice?,Sleep?\n{{1}},{{2}},{{3}}\n{BODY}', "Lines 2, 4 were"),
        (CLEAN + "Source: our lab\n", "Line 10 was left out"),
        (CLEAN + "Mean,2.6,2.6\nSD,2,1.4\n", "Lines 10, 11 were left out"),
        (CLEAN + "24,18.125,21\n", "summary of the rows above"),
        (CLEAN.replace(",,", ",#DIV/0!,"), "na_values=['#DIV/0!']"),
        (FRAME.to_csv(index=False, decimal=","), "read as decimal marks"),
    ],
)
def test_what_had_to_be_assumed_is_said(text, note):
    sample = read(text)
    pd.testing.assert_frame_equal(sample.to_frame(), FRAME)
    assert note in notes(sample)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Настроение утром", "cp1251"), ("Złość", "cp1250"), ("心情", "gbk")]
)
def test_other_code_pages_leave_the_numbers_alone_and_can_be_named(name, encoding):
    content = CLEAN.replace("Würfel", name).encode(encoding)
    np.testing.assert_array_equal(read(content).to_frame(), FRAME)
    assert "encoding=" in notes(read(content))
    assert not notes(read(content, columns=["mood", "sleep"]))
    assert read(content, encoding=encoding).columns[1] == name


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        "A title\n" + BODY,
        SPACED.split("\n", 1)[1],
        FRAME.to_csv(index=False, header=False, sep=" ", na_rep="-999"),
        "".join(f"{a} {b}\n{c}\n" for a, b, c in FRAME.fillna(-999).to_numpy()),
    ],
)
def test_a_file_without_names_keeps_its_first_case(text):
    sample = read(text, na_values=-999, columns=FRAME.columns)
    pd.testing.assert_frame_equal(sample.to_frame(), FRAME)


def test_numbers_as_names_are_recognised_or_asked_about():
    assert read("2019,2020,2021\n" + BODY).columns == ("2019", "2020", "2021")
    with pytest.raises(rw.InputError, match="header=True"):
        read("1,2,3\n" + BODY)
    assert read("1,2,3\n" + BODY, header=True).n_obs == 8
    assert read("1,2,3\n" + BODY, header=False).n_obs == 9
    assert read("7,7,7\n" + CLEAN, skiprows=1).columns == tuple(FRAME)


def test_a_qualtrics_export_takes_its_names_from_the_first_of_three_rows():
    top = 'Duration (s),Q1,Q2\nDuration (s),I am calm,I worry\n{"Id":"d"},{"Id":"1"},{"Id":"2"}\n'
    sample = read(top + BODY)
    assert (sample.columns, sample.n_obs) == (("Duration (s)", "Q1", "Q2"), 8)


def test_saved_row_labels_become_the_index():
    labelled = FRAME.set_axis(list("stuvwxyz"))
    pd.testing.assert_frame_equal(read(labelled.to_csv()).to_frame(), labelled)


def test_a_case_without_answers_is_still_a_case():
    assert read(f"{HEADER}\nNA,NA,NA\n{BODY}").n_obs == 9
    assert read("name,a,b\nJo Li,1,2\nAl Wu,5,3\nKim Lee,,\n").n_obs == 3


def test_a_short_row_is_reported():
    sample = read(CLEAN + "4,2")
    np.testing.assert_array_equal(sample.to_frame().iloc[-1], [4, 2, np.nan])
    assert "Line 10 was short" in notes(sample)


@pytest.mark.parametrize(
    ("cells", "other", "expected"),
    [
        ("1,234 2,345 3,111", "2,5", [1.234, 2.345, 3.111]),
        ("1,234 987 3,111", "2.5", [1234, 987, 3111]),
        ("1.234 987 3.111", "2,5", [1234, 987, 3111]),
        ("1.234 2.345 3.111", "2", [1.234, 2.345, 3.111]),
        ("1.234,5 2.345 3", "2", [1234.5, 2345, 3]),
        ("1'234.5 2 3", "2", [1234.5, 2, 3]),
        ("1,234 2,345 3,111", "2", None),
        ("1.234 987 3.111", "2", None),
        ("1.234 2.345 3.111", "2,5", None),
    ],
)
def test_the_decimal_mark_is_taken_from_the_file_or_asked_for(cells, other, expected):
    text = "a;b\n" + "".join(f"{cell};{other}\n" for cell in cells.split())
    if expected:
        assert read(text).to_frame()["a"].tolist() == expected
        return
    with pytest.raises(rw.InputError, match=r"line 2, column 'a'.*decimal="):
        read(text)
    assert {read(text, decimal=mark).to_frame().iat[0, 0] for mark in ".,"} == {1.234, 1234}


def test_missing_codes_match_by_value_and_by_column():
    text = "a,b\n-99.0,9\n1.5,refused\n9,2\n3,-99\n"
    frame = read(text, na_values=["-99", "refused"]).to_frame()
    np.testing.assert_array_equal(frame.T, [[np.nan, 1.5, 9, 3], [9, np.nan, 2, np.nan]])
    frame = read(text, na_values={"b": [9, "refused"]}).to_frame()
    np.testing.assert_array_equal(frame.T, [[-99, 1.5, 9, 3], [np.nan, np.nan, 2, -99]])


def test_free_text_may_hold_delimiters_and_line_breaks():
    frame = FRAME.assign(remark=['1, 2; "3"\nand, well, so, on', "a;b"] * 4)
    pd.testing.assert_frame_equal(read(frame.to_csv(index=False)).to_frame(), frame)


def test_a_long_file_is_read_to_its_last_row():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(5_000, 30))).add_prefix("q")
    frame.iloc[4_900, 3] = np.nan
    pd.testing.assert_frame_equal(
        read(frame.to_csv(sep=";", decimal=",")).to_frame(), frame, check_exact=True
    )


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        (HEADER, {}, "no rows"),
        (CLEAN + "1,2,3,4\n", {}, "Line 10 has 4 values instead of 3"),
        (SPACED.replace(" . ", " "), {}, "Line 4 has 2 values.*needs a mark"),
        ("a,b\n1,5,2,5\n2,5,3,1\n3,3,4,4\n", {}, "2 names.*4 values"),
        (CLEAN.replace("5.75", '"5.75'), {}, "line 6 is not closed"),
        (CLEAN.replace("5.75", '"5.75').replace("2.25", '"2.25'), {}, "line 6 is not closed"),
        (CLEAN.replace("5.75", "5.\0\0005"), {}, "damaged"),
        (bytes(range(256)), {}, "damaged"),
        ("<html><table>", {}, "web page"),
        (
            CLEAN.encode("cp1252"),
            {"encoding": "utf-8"},
            "not in the encoding that it was read with",
        ),
        (CLEAN, {"encoding": "hex"}, "Unknown encoding"),
        (CLEAN, {"delimiter": ";;"}, "one character"),
        (CLEAN, {"header": 0}, "True or False"),
        (CLEAN, {"sheet": 0}, "no sheets"),
        (CLEAN, {"na_values": {"moood": 9}}, "Did you mean 'mood'"),
        (CLEAN, {"na_values": [[9]]}, "na_values must"),
    ],
)
def test_a_faulty_file_or_option_is_refused_with_its_cause(content, options, message):
    with pytest.raises(rw.InputError, match=message):
        read(content, **options)


def test_a_path_as_data_and_an_upload_share_the_reader(tmp_path):
    path = tmp_path / "опрос (1).CSV"
    path.write_bytes(CLEAN.encode("cp1252"))
    with pytest.warns(rw.RotwidgetsWarning, match="encoding="):
        from_read = rw.read(path, na_values=-99)
    assert inside(from_read.select(["mood"])).source == ("file", str(path), {"na_values": [-99]})
    for sample in (from_read, rw.Sample(str(path)), read(path.read_bytes())):
        pd.testing.assert_frame_equal(sample.to_frame(), FRAME)
        assert "encoding=" in notes(sample)


def test_a_wrong_path_is_explained(tmp_path):
    (tmp_path / "survey.numbers").write_text(CLEAN)
    for path, message in [
        (tmp_path / "survy.numbers", "Did you mean 'survey.numbers'"),
        (tmp_path / "survey.numbers", "Save it as .xlsx"),
        (tmp_path, "is a folder"),
        (tmp_path.as_uri(), "web address"),
        ("x" * 5_000, "cannot be opened|no file"),
        ("a\0b", "no file"),
        (FRAME, "name of a file"),
    ]:
        with pytest.raises(rw.InputError, match=message):
            rw.read(path)


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_what_stands_far_below_the_first_rows_is_judged_as_they_are(encoding, ending):
    frame = pd.concat([FRAME] * 400, ignore_index=True).assign(remark="so; so", late=1.0)
    lines = frame.to_csv(sep=";", decimal=",", index=False).splitlines()
    lines[2001], lines[2501] = "4;?;5;so;1,5", "4;2"
    lines.insert(1000, "")
    sample = read(ending.join([*lines, "Note: so; so; so; so; so; so"]).encode(encoding))
    frame.iloc[2000], frame.iloc[2500] = [4, np.nan, 5, "so", 1.5], [4, 2, *[np.nan] * 3]
    pd.testing.assert_frame_equal(sample.to_frame(), frame, check_dtype=False)
    said = notes(sample.select(["mood", "Würfel"]))
    assert all(words in said for words in ("Line 2503 was short", "Line 3203 was left", "'?'"))


def test_a_short_row_is_found_though_a_quoted_delimiter_makes_up_for_it():
    text = "a,b,c\n" + "1,2,x\n2,1,y\n" * 100 + '3,4,"x,y"\n5,6\n1,1,z\n'
    assert "Line 203 was short" in notes(read(text, columns=["a", "b"]))


@pytest.mark.parametrize("n_items", [12, 200])
@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_questions_of_many_lines_do_not_hide_the_delimiter(delimiter, n_items):
    names = [f"Q{j + 1}" for j in range(n_items)]
    texts = [f'"On a scale of 1 to 5,\nwhere 5 is best:\nI like thing {one}"' for one in names]
    marks = [f'"{{""ImportId"":""QID{j}""}}"' for j in range(n_items)]
    answers = np.random.default_rng(0).integers(1, 6, (40, n_items))
    lines = [delimiter.join(map(str, row)) for row in (names, texts, marks, *answers)]
    frame = read("\n".join(lines)).to_frame()
    pd.testing.assert_frame_equal(frame, pd.DataFrame(answers, columns=names))


@pytest.mark.parametrize("ending", ["\r", "\r\n", "\n\r"])
def test_an_empty_first_cell_after_a_blank_line_keeps_its_place(ending):
    frame = read(ending.join(["a,b,c", "1,2,3", "", ",5,6", "7,8,9"])).to_frame()
    np.testing.assert_array_equal(frame, [[1, 2, 3], [np.nan, 5, 6], [7, 8, 9]])
