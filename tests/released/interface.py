"""The public interface as a list of promises, and whether the package keeps them.

A line of tests/public_interface.txt is a path and one thing that a program may rely on:

    rotwidgets.compare: call (first, second, *, align=True)
    rotwidgets.Fit.rotate: method (rotation, *, n_starts=30, **parameters)
    rotwidgets.InputError: is ValueError
    rotwidgets.widgets.Explorer.view: settable

A function that gains an argument gains a line, and its old line still has to hold. Lines come in
batches, each closed by its digest. To append what is new:

    python -m tests.released.interface
"""

import ast
import hashlib
import inspect
import subprocess
from collections.abc import Iterable, Iterator
from inspect import Parameter, Signature
from pathlib import Path

import ipywidgets
import traitlets

import rotwidgets as rw

LIST = Path(__file__).parents[1] / "public_interface.txt"
SEAL = "# sha256 "
HINT = "If they are meant to be public for good, run `python -m tests.released.interface`."

#: Other packages' classes whose behaviour users rely on, as in `except ValueError`.
FOREIGN_BASES = (ValueError, UserWarning, str, tuple, traitlets.HasTraits, ipywidgets.DOMWidget)
PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
NAMED = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
STARRED = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
MISSING = object()


class Source(str):
    """A default as it is written, so that 0, 0.0 and False stay distinct."""

    def __repr__(self) -> str:
        return str(self)


def spelled(function, *, bound: bool = False) -> str:
    """A signature without annotations. Keyword-only arguments have no order, so they are sorted."""

    def bare(one: Parameter) -> Parameter:
        default = one.default
        if default is not one.empty and repr(default).startswith("<"):
            default = Source(getattr(default, "__name__", type(default).__name__))
        return one.replace(annotation=one.empty, default=default)

    parameters = list(inspect.signature(function).parameters.values())
    if bound and parameters and parameters[0].kind in POSITIONAL:
        del parameters[0]
    parameters.sort(key=lambda one: (one.kind, one.name if one.kind == one.KEYWORD_ONLY else ""))
    return str(Signature([bare(one) for one in parameters]))


def parsed(signature: str) -> list[Parameter]:
    """The parameters of a signature that is given as text."""
    tree = ast.parse(f"def f{signature}: ...").body[0].args
    n_required = len(tree.posonlyargs) + len(tree.args) - len(tree.defaults)
    defaults = iter([*[None] * n_required, *tree.defaults, *tree.kw_defaults])
    parameters = []
    for kind, nodes in [
        (Parameter.POSITIONAL_ONLY, tree.posonlyargs),
        (Parameter.POSITIONAL_OR_KEYWORD, tree.args),
        (Parameter.VAR_POSITIONAL, [tree.vararg]),
        (Parameter.KEYWORD_ONLY, tree.kwonlyargs),
        (Parameter.VAR_KEYWORD, [tree.kwarg]),
    ]:
        for node in filter(None, nodes):
            written = None if kind in STARRED else next(defaults)
            default = Parameter.empty if written is None else Source(ast.unparse(written))
            parameters.append(Parameter(node.arg, kind, default=default))
    return parameters


def signature_breaks(promised: str, present: str) -> Iterator[str]:
    """Each way in which a call that suits `promised` would fail, or mean something else, now."""
    old, new = parsed(promised), parsed(present)
    by_place = [one for one in new if one.kind in POSITIONAL]
    by_name = {one.name: one for one in new if one.kind in NAMED}
    known = set()
    for place, was in enumerate(old):
        if was.kind in STARRED:
            if was.kind not in [one.kind for one in new]:
                yield f"{was} is gone"
            elif was.kind == was.VAR_POSITIONAL and len(by_place) > place:
                yield f"{by_place[place].name} takes a value that went to {was}"
            continue
        at_place = by_place[place] if place < len(by_place) else None
        now = by_name.get(was.name) if was.kind in NAMED else at_place
        if now is None:
            yield f"{was.name} is gone" + (" as a keyword" if was.kind in NAMED else "")
            continue
        known.add(now.name)
        if was.kind in POSITIONAL and now is not at_place:
            yield f"{was.name} is no longer argument {place + 1}"
        if was.default is not was.empty and now.default != was.default:
            yield f"{was.name} no longer defaults to {was.default}"
    for now in new:
        if now.name not in known and now.kind not in STARRED and now.default is now.empty:
            yield f"{now.name} is new and required"


def members(cls: type) -> list[str]:
    """The public members that a class has from itself or from any base in its own package."""
    package = cls.__module__.partition(".")[0]
    ours = [base for base in cls.__mro__ if base.__module__.partition(".")[0] == package]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith("_") or name in PROTOCOLS)


def member_facts(cls: type, name: str) -> list[str]:
    """What a member offers. Whether it is a field, a slot or a property is the class's business."""
    member = inspect.getattr_static(cls, name, MISSING)
    if member is MISSING:
        declared = any(name in inspect.get_annotations(base) for base in cls.__mro__)
        return ["attribute"] if declared else []
    if isinstance(member, staticmethod | classmethod):
        signature = spelled(getattr(cls, name))
        return [f"call {signature}", f"method {signature}"]
    if inspect.isfunction(member):
        return [f"method {spelled(member, bound=True)}"]
    if isinstance(member, traitlets.TraitType):
        return ["attribute", "trait"] if member.read_only else ["attribute", "trait", "settable"]
    if isinstance(member, property) and member.fset:
        return ["attribute", "settable"]
    return ["attribute"]


def exports(modules: Iterable) -> dict[str, object]:
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules
        for name in sorted(module.__all__)
    }


def public() -> dict[str, object]:
    return exports([rw, rw.datasets, rw.charts, rw.widgets])


def is_constructed(path: str) -> bool:
    """Whether users call this class. The others come from functions, and may be made anyhow."""
    own = path.removeprefix("rotwidgets.")
    return ".widgets." in path or own in ("Groups", "Rotation", "Sample")


def facts(things: dict[str, object], path: str) -> list[str]:
    """All that `path` offers now: nothing if it does not exist."""
    if path not in things:
        owner, _, name = path.rpartition(".")
        return member_facts(things[owner], name) if inspect.isclass(things.get(owner)) else []
    thing = things[path]
    if inspect.ismodule(thing):
        return ["module"]
    if not inspect.isclass(thing):
        return [f"call {spelled(thing)}"] if callable(thing) else ["attribute"]
    bases = {base.__name__: base for base in FOREIGN_BASES}
    bases |= {name: one for name, one in things.items() if inspect.isclass(one)}
    found = ["class"]
    found += [f"is {name}" for name, base in bases.items() if base in thing.__mro__[1:]]
    if is_constructed(path):
        found.append(f"call {spelled(thing.__init__, bound=True)}")
    return found


def described(things: dict[str, object]) -> list[str]:
    paths = []
    for path, thing in things.items():
        paths.append(path)
        if inspect.isclass(thing):
            paths += [f"{path}.{name}" for name in members(thing)]
    return [f"{path}: {fact}" for path in paths for fact in facts(things, path)]


def promises(text: str) -> list[str]:
    return [line for line in text.splitlines() if line and not line.startswith("#")]


def breaks(text: str, things: dict[str, object]) -> list[str]:
    """Each promise in `text` that is not kept, with the reason."""
    found = []
    for line in promises(text):
        path, promise = line.split(": ", 1)
        present = facts(things, path)
        kind, _, signature = promise.partition(" ")
        calls = [one.partition(" ")[2] for one in present if one.startswith(f"{kind} (")]
        if calls:
            found += [f"{path}: {why}" for why in signature_breaks(signature, calls[0])]
        elif promise not in present:
            found.append(f"{line} no longer holds" if present else f"{path} is gone")
    return found


def unlisted(text: str, things: dict[str, object]) -> list[str]:
    listed = set(promises(text))
    return [line for line in described(things) if line not in listed]


def digest(lines: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def seals(text: str) -> list[str]:
    """The digest of each batch. Raise ValueError if a batch is not as it was appended."""
    found, batch = [], []
    for number, line in enumerate(text.splitlines(), 1):
        if line.startswith(SEAL):
            if line != SEAL + digest(batch):
                raise ValueError(f"The batch that ends in line {number} was edited. Restore it.")
            found.append(digest(batch))
            batch = []
        else:
            batch += promises(line)
    if batch:
        raise ValueError(f"The last lines have no digest. Remove them. {HINT}")
    return found


def committed(file: Path) -> list[str]:
    """Each sealed version of `file` that git knows: few in a shallow clone, none without git."""

    def git(*arguments: str) -> str:
        try:
            done = subprocess.run(
                ["git", *arguments], cwd=file.parent, capture_output=True, encoding="utf-8"
            )
        except FileNotFoundError:
            return ""
        return done.stdout if done.returncode == 0 else ""

    commits = git("log", "--full-history", "--format=%H", "--", file.name).split()
    versions = [git("show", f"{commit}:./{file.name}") for commit in commits]
    return [version for version in versions if SEAL in version]


def withdrawn(file: Path) -> list[str]:
    """The lines that were once committed in `file`, and are not there now."""
    once = {line for version in committed(file) for line in promises(version)}
    return sorted(once - set(promises(file.read_text("utf-8"))))


def append(file: Path, things: dict[str, object]) -> list[str]:
    """Add what is not yet listed, as one batch. A break cannot be recorded away."""
    text = file.read_text("utf-8")
    seals(text)
    if broken := breaks(text, things):
        raise ValueError("\n".join(["Nothing was added. Mend these first:", *broken]))
    if new := unlisted(text, things):
        with file.open("a", encoding="utf-8", newline="\n") as end:
            end.write("\n".join(["", *new, SEAL + digest(new), ""]))
    return new


if __name__ == "__main__":
    try:
        print("\n".join(append(LIST, public())) or "Nothing is new.")
    except ValueError as error:
        raise SystemExit(str(error)) from None
