"""The API reference as MyST Markdown, from `__all__`, docstrings and the arguments' comments."""

import ast
import inspect
import io
import re
import textwrap
import tokenize
from collections.abc import Iterator
from functools import cached_property
from types import ModuleType
from typing import Any

INTRODUCTION = """\
# API reference

Everything here is reached through `import psat_nb as psat`. Arguments after a `*` are given by
keyword.
"""


def plain(text: str) -> str:
    """Text in which only code and maths are Markdown, so that `w * u` keeps its star."""
    return re.sub(r"(`[^`]*`|\$[^$]*\$)|([*_<\[])", lambda m: m[1] or "\\" + m[2], text)


class Source:
    """The definition of a function or class, with its comments."""

    def __init__(self, definition: Any) -> None:
        text = textwrap.dedent(inspect.getsource(definition))
        self.node: Any = ast.parse(text).body[0]
        self.comments = {
            token.start[0]: re.sub(r"#\s*(noqa|type:).*", "", token.string).lstrip("# ").rstrip()
            for token in tokenize.generate_tokens(io.StringIO(text).readline)
            if token.type == tokenize.COMMENT
        }

    def item(self, label: str, annotation: ast.expr | None, first: int, last: int) -> str:
        """One line of a list: a name, its type, and the comment that stands on its lines."""
        comment = " ".join(self.comments.get(line, "") for line in range(first, last + 1)).strip()
        kind = f" (`{ast.unparse(annotation).strip(chr(39))}`)" if annotation else ""
        return f"- {label}{kind}" + (f": {plain(comment)}" if comment else "")

    def arguments(self) -> list[str]:
        """A function's arguments and its result."""
        spec, returns = self.node.args, self.node.returns
        every = [*spec.posonlyargs, *spec.args, spec.vararg, *spec.kwonlyargs, spec.kwarg]
        shown = [argument for argument in every if argument and argument.arg not in ("self", "cls")]
        end = returns.lineno if returns else self.node.body[0].lineno
        starts = [*(argument.lineno for argument in shown), end]
        items = [
            self.item(f"**{plain(argument.arg)}**", argument.annotation, first, following - 1)
            for argument, first, following in zip(shown, starts, starts[1:], strict=False)
        ]
        if returns and ast.unparse(returns) != "None":
            items.append(self.item("*Returns*", returns, end, self.node.body[0].lineno - 1))
        return items

    def fields(self) -> dict[str, str]:
        """A class's public annotated attributes, by name."""
        return {
            name: self.item(f"**{plain(name)}**", n.annotation, n.lineno, n.end_lineno or n.lineno)
            for n in self.node.body
            if isinstance(n, ast.AnnAssign) and not (name := ast.unparse(n.target)).startswith("_")
        }


def signature(function: Any) -> str:
    """The arguments and their defaults. Their types are in the list below the signature."""
    parameters = [
        parameter.replace(annotation=inspect.Parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name not in ("self", "cls")
    ]
    return str(inspect.Signature(parameters))


def directive(kind: str, heading: str, *blocks: str, option: str = "") -> str:
    """A directive of Sphinx's Python domain, fenced more strongly than any inside it."""
    body = "\n\n".join(block for block in blocks if block)
    fence = "`" * (1 + max(map(len, re.findall("`+", body + " ``"))))
    return f"{fence}{{py:{kind}}} {heading}\n{option}\n\n{body}\n{fence}"


def docstring(definition: Any) -> str:
    return plain(inspect.getdoc(definition) or "")


def function_entry(name: str, function: Any, kind: str = "function", option: str = "") -> str:
    arguments = "\n".join(Source(function).arguments())
    return directive(
        kind, name + signature(function), docstring(function), arguments, option=option
    )


def member_entry(name: str, member: Any) -> str:
    """A method or property; other class attributes give no entry."""
    if isinstance(member, property | cached_property):
        return directive("property", name, docstring(member))
    if isinstance(member, classmethod | staticmethod):
        return function_entry(name, member.__func__, "method", f":{type(member).__name__}:")
    return function_entry(name, member, "method") if inspect.isfunction(member) else ""


def class_entry(name: str, cls: type) -> str:
    """A class, with what it inherits from the package's other classes."""
    package = cls.__module__.partition(".")[0]
    family = [base for base in cls.__mro__[::-1] if base.__module__.partition(".")[0] == package]
    members = {key: value for base in family for key, value in vars(base).items()}
    fields = {key: item for base in family for key, item in Source(base).fields().items()}
    constructor = members.get("__init__")
    arguments = []
    if inspect.isfunction(constructor) and not constructor.__code__.co_filename.startswith("<"):
        arguments = Source(constructor).arguments()
    # A constructor that takes private values is not for users to call.
    has_signature = inspect.isfunction(constructor) and not re.search(r"[( ]_", signature(cls))
    attributes = "\n".join(fields.values())
    return directive(
        "exception" if issubclass(cls, BaseException) else "class",
        name + (signature(cls) if has_signature else ""),
        docstring(cls),
        "\n".join(arguments),
        "Attributes:" if arguments and attributes else "",
        attributes,
        *(member_entry(key, value) for key, value in members.items() if not key.startswith("_")),
    )


def module_entries(module: ModuleType, prefix: str, heading: str = "##") -> Iterator[str]:
    """An entry for each public name, under the prefix by which users reach it."""
    groups: dict[str, list[str]] = {"Functions": [], "Classes": [], "Errors": [], "Constants": []}
    submodules = []
    for name in getattr(module, "__all__", []):
        value = getattr(module, name)
        if inspect.ismodule(value):
            submodules.append(f"{heading} {prefix}.{name}\n\n{docstring(value)}")
            submodules.extend(module_entries(value, f"{prefix}.{name}", heading + "#"))
        elif inspect.isclass(value):
            group = "Errors" if issubclass(value, BaseException) else "Classes"
            groups[group].append(class_entry(name, value))
        elif callable(value):
            groups["Functions"].append(function_entry(name, value))
        else:
            groups["Constants"].append(directive("data", name))
    yield f"```{{py:module}} {prefix}\n```"
    for title, entries in groups.items():
        if entries:
            yield from (f"{heading} {title}", *entries)
    yield from submodules


def api_page(package: ModuleType) -> str:
    """The whole page."""
    return "\n\n".join([INTRODUCTION, *module_entries(package, package.__name__)]) + "\n"
