"""Errors and warnings keep what is the matter apart from what to do about it."""

import ast
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets import _checks, _limits
from rotwidgets._cures import propose
from rotwidgets._errors import with_context
from rotwidgets.data import numeric
from rotwidgets.data.screening.diagnosis import LEAVE_OUT
from rotwidgets.estimation.pipeline import with_working_cure
from rotwidgets.estimation.specification import Specification

PACKAGE = Path(rw.__file__).parent
FILES = sorted(PACKAGE.glob("**/*.py"))
VERBS = (
    "add|analyse|check|choose|code|consider|copy|correct|download|export|fill|fit|free|give|keep|"
    "get|leave|list|load|make|name|open|pass|put|recode|remove|rename|replace|rescale|save|say|"
    "see|set|simulate|take|try|unpack|use|wrap"
)
#: A sentence that begins with an imperative, perhaps after "Or" or a condition. {} is any value.
ADVICE = re.compile(
    rf"(?:^|[.?](?:\{{\}})? |^\{{\}} )(?:(?:{VERBS.title()})|Or (?:{VERBS})"
    rf"|(?:If|To|For|With) [^.]*?,? (?:{VERBS})) "
)
PYTHON = re.compile(r"\w=|\brw\.|\(\)|\b[a-z]+_[a-z]+\b")


def text_of(node):
    if isinstance(node, ast.Constant):
        return str(node.value)
    if isinstance(node, ast.JoinedStr):
        return "".join(map(text_of, node.values))
    if isinstance(node, ast.BinOp):
        return text_of(node.left) + text_of(node.right)
    if isinstance(node, ast.IfExp):
        return f"{text_of(node.body)} {text_of(node.orelse)}"
    return "{}"


def facts_in(source):
    """The line, the class and the fact of each message, as far as the source spells it out."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and node.args:
            kind = ast.unparse(node.func)
            if kind.endswith(("InputError", "FlawedMatrix", "Warning")):
                yield node.lineno, kind, text_of(node.args[0])


def facts():
    for path in FILES:
        for line, kind, fact in facts_in(path.read_text(encoding="utf-8")):
            yield f"{path.relative_to(PACKAGE)}:{line}", kind, fact


def test_no_fact_holds_advice():
    assert [where for where, _, fact in facts() if ADVICE.search(fact)] == []


def test_no_fact_of_a_warning_holds_python():
    warnings = [(where, fact) for where, kind, fact in facts() if kind.endswith("Warning")]
    assert [where for where, fact in warnings if PYTHON.search(fact)] == []


@pytest.mark.parametrize(
    ("source", "holds_advice"),
    [
        ('InputError("Too many. Use fewer.")', True),
        ('InputError(f"No {name}.{hint} Choose from these.")', True),
        ('DataWarning("It is odd. " + "If it is a code, give na_values=.")', True),
        ('InputError("Too many.", "Use fewer.")', False),
        ('InputError("level must lie between 0 and 1, not 95.")', False),
    ],
)
def test_the_check_tells_advice_from_fact(source, holds_advice):
    ((_, _, fact),) = facts_in(source)
    assert bool(ADVICE.search(fact)) == holds_advice


def rows():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(80, 1)) + rng.normal(size=(80, 5))
    return pd.DataFrame(values, columns=list("abcde"))


def refusal(function, *arguments, **options):
    with pytest.raises(rw.InputError) as caught:
        function(*arguments, **options)
    return caught.value


def fields(message):
    return message.fact, message.cure, message.option


def test_the_checks_name_their_option():
    assert fields(refusal(_checks.level, 95))[1:] == ("", "level")
    assert refusal(_checks.whole, "n_obs", 0).option == "n_obs"
    assert refusal(_checks.whole, "k, the row,", 0).option is None
    assert fields(refusal(_checks.choice, "se", "nome", ["none"])) == (
        "Unknown se 'nome'.",
        "Did you mean 'none'? Choose from 'none'.",
        "se",
    )
    assert fields(refusal(_limits.check_size, "rows", 3, 2, "Use fewer.", option="data")) == (
        "3 rows are past the limit of 2.",
        "Use fewer.",
        "data",
    )


def test_a_refusal_of_a_fit_has_fields():
    data = rows().assign(f=1.0)
    fact, cure = "These columns are constant: 'f'.", "Check their coding, or leave them out with"
    assert fields(refusal(rw.efa, data, 1)) == (fact, f"{cure} columns=.", "columns")
    error = refusal(rw.rda, data, x=["a", "f"], y=["b", "c"], n_variates=1)
    assert fields(error)[:2] == (fact, f"{cure} x= and y=.")


def test_a_warning_of_a_fit_has_fields():
    data = rows()
    data.iloc[0, 0] = np.nan
    with pytest.warns(rw.DataWarning) as caught:
        rw.efa(data, 1, se="information")
    assert fields(caught[0].message) == (
        "Dropped 1 of 80 rows with a missing value, which leaves N = 79.",
        'To keep them, use missing="two-stage" and se="robust".',
        "missing",
    )


def test_what_is_found_in_text_is_fact():
    data = rows().round(2).astype({"a": object})
    data.loc[3, "a"] = "oops"
    data["b"] = ["red", "green"] * 40
    error = refusal(rw.efa, data, 1)
    assert "'b' has the answers 'green', 'red'. 'a' has 'oops'" in error.fact
    assert "=" not in error.fact
    assert "List the points of the scale of 'b'" in error.cure
    assert error.option == "na_values"


def test_a_file_keeps_the_fields_of_its_error(tmp_path):
    rows().to_csv(tmp_path / "a.csv", index=False)
    assert fields(refusal(rw.read, tmp_path / "a.csv", sheet=1)) == (
        "Cannot read 'a.csv'. It is not a workbook, so it has no sheets.",
        "Leave out sheet=.",
        "sheet",
    )


def test_a_sample_keeps_its_notes_through_pickling(tmp_path):
    data = rows().astype({"a": object})
    data.loc[3, "a"] = "?"
    data.to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(rw.DataWarning) as caught:
        sample = rw.read(tmp_path / "a.csv")
    (note,) = numeric(pickle.loads(pickle.dumps(sample))).notes
    assert fields(note) == fields(caught[0].message)
    assert note.option == "na_values"
    assert note.cure.startswith("To confirm that")


@pytest.mark.parametrize("kind", [rw.InputError, rw.DataWarning, rw.HeywoodWarning])
def test_pickling_keeps_the_fields_and_the_parts(kind):
    message = kind("Too many.", LEAVE_OUT)
    copy = pickle.loads(pickle.dumps(message))
    assert (type(copy), str(copy), fields(copy)) == (kind, str(message), fields(message))
    assert str(with_context(copy, before="No.")).endswith("with columns=[...].")
    two_sets = Specification("rda", columns=("a",), responses=("b",))
    assert with_working_cure(copy, two_sets).cure.endswith("with x= and y=.")


@pytest.mark.parametrize(
    ("options", "is_singular", "value", "spelled"),
    [
        ({"method": "uls"}, False, "two-stage", 'missing="two-stage"'),
        ({"method": "uls"}, True, "two-stage", 'missing="pairwise"'),
        ({}, False, "two-stage", 'missing="two-stage"'),
        ({}, False, "pairwise", 'missing="pairwise" and method="uls"'),
        ({"model": "rda", "responses": ("b",)}, False, "pairwise", 'missing="pairwise"'),
        ({"se": "information"}, False, "listwise", 'missing="listwise"'),
        (
            {"se": "information"},
            True,
            "two-stage",
            'missing="pairwise" and method="uls" and se="robust"',
        ),
    ],
)
def test_a_cure_has_all_that_its_choice_of_missing_needs(options, is_singular, value, spelled):
    spec = Specification(**{"columns": ("a",), "method": "ml", "se": "ij"} | options)
    warning = rw.DataWarning("Gaps.", "Use " + propose(missing=value) + ".")
    fitted = with_working_cure(warning, spec, is_singular)
    assert type(fitted) is rw.DataWarning
    assert fields(fitted) == ("Gaps.", f"Use {spelled}.", "missing")


def test_advice_leaves_the_names_of_columns_alone():
    data = rows().assign(**{"columns=": 1.0})
    error = refusal(rw.rda, data, x=["a", "columns="], y=["b", "c"], n_variates=1)
    assert error.fact == "These columns are constant: 'columns='."


@pytest.mark.parametrize("arguments", [("a",), ("a", 1), ("a", "b", "c")])
def test_it_can_be_raised_like_any_exception(arguments):
    assert rw.InputError(*arguments).args == arguments
