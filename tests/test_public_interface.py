"""Public names are a promise. tests/released/interface.py says how they are listed."""

import inspect
import subprocess
import sys

import pytest

from tests.released import interface

LISTED = interface.LIST.read_text("utf-8")
#: The digests of the batches that each release added to the list. They never change.
RELEASED = {"0.1.0": ["4743ec2d80a474d8ab90a1f6100c1a059cffb84a50486a80407115537e0b8b67"]}


def public():
    """Each public function and class, and each member that the package itself defines."""
    for path, thing in interface.public().items():
        yield path, thing
        if inspect.isclass(thing):
            for name in interface.members(thing):
                if not name.startswith("_"):
                    yield f"{path}.{name}", inspect.getattr_static(thing, name, None)


def test_every_listed_name_and_argument_still_works_as_it_did():
    broken = interface.breaks(LISTED, interface.public())
    assert not broken, "\n".join(["These would break users' programs:", *broken])


def test_every_public_name_and_argument_is_listed():
    new = interface.unlisted(LISTED, interface.public())
    assert not new, "\n".join(["These are not listed:", *new, interface.HINT])


def test_no_batch_was_edited_and_the_released_ones_are_all_there():
    pinned = {digest for digests in RELEASED.values() for digest in digests}
    assert pinned <= set(interface.seals(LISTED))


def test_no_line_that_was_ever_committed_is_gone():
    if not interface.committed(interface.LIST):
        pytest.skip("The list has no git history here.")
    assert interface.withdrawn(interface.LIST) == []


def test_every_public_function_has_an_example():
    functions = {path: thing for path, thing in public() if inspect.isfunction(thing)}
    own = {
        path: thing for path, thing in functions.items() if thing.__name__ != "close"
    }  # Inherited.
    assert [path for path, thing in own.items() if ">>>" not in (thing.__doc__ or "")] == []


def test_importing_loads_nothing_heavy():
    heavy = "altair ipywidgets joblib scipy.stats scipy.optimize scipy.special openpyxl pyreadstat"
    code = f"import sys, rotwidgets; print([m for m in {heavy.split()} if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
