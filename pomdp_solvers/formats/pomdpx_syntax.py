"""The elements of SARSOP's POMDPX format: its variables and the tables over them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers.expat import ErrorString

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from pomdp_solvers.arrays import IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.cassandra_syntax import Indices, Numbers, is_count, to_count
from pomdp_solvers.formats.overrides import ANY, Overrides
from pomdp_solvers.model.limits import check_count
from pomdp_solvers.model.names import Names, quoted, suggestion

_MOST_AXES = 32


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    values: Names


@dataclass(frozen=True, eq=False)
class Factor:
    """A table over its parents and then its children. A reward table has no children."""

    parents: tuple[Variable, ...]
    children: tuple[Variable, ...]
    cells: Overrides
    element: Element


class _LineNotingBuilder(TreeBuilder):
    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[Element, int] = {}
        self.expat: Any = None

    def start(self, tag: Any, attributes: Any, /) -> Element:
        element = super().start(tag.rpartition("}")[2], attributes)
        self.lines[element] = self.expat.CurrentLineNumber
        return element


class Document:
    """A parsed file, whose errors name the line of the element at fault."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self._builder = _LineNotingBuilder()
        parser = DefusedXMLParser(target=self._builder)
        self._builder.expat = parser.parser
        trimmed = text.lstrip()
        self._skipped_lines = text.count("\n", 0, len(text) - len(trimmed))
        try:
            parser.feed(trimmed)
            self.root: Element = parser.close()
        except DefusedXmlException:
            where = self._place(self._builder.expat.CurrentLineNumber)
            raise PomdpError(f"{where}: XML entities are refused") from None
        except ParseError as error:
            where = self._place(error.position[0])
            raise PomdpError(f"{where}: bad XML: {ErrorString(error.code)}") from None

    def place(self, element: Element) -> str:
        return self._place(self._builder.lines[element])

    def error(self, element: Element, message: object) -> PomdpError:
        return PomdpError(f"{self.place(element)}: {message}")

    def check_children(self, element: Element, known: Collection[str]) -> None:
        for child in element:
            if child.tag not in known:
                hint = suggestion(child.tag, known)
                raise self.error(child, f"<{child.tag}> is unknown in <{element.tag}>{hint}")

    def optional(self, element: Element, tag: str) -> Element | None:
        found = element.findall(tag)
        if len(found) > 1:
            raise self.error(found[1], f"<{element.tag}> has a second <{tag}>")
        return found[0] if found else None

    def only(self, element: Element, tag: str) -> Element:
        found = self.optional(element, tag)
        if found is None:
            raise self.error(element, f"<{element.tag}> lacks <{tag}>")
        return found

    def words(self, element: Element) -> list[str]:
        self.check_children(element, ())
        return (element.text or "").split()

    def attribute(self, element: Element, name: str) -> str:
        if name not in element.attrib:
            raise self.error(element, f"<{element.tag}> lacks the attribute {name}")
        return element.attrib[name].strip()

    def values(self, element: Element, kind: str) -> list[str]:
        """The values of a variable; if they are only counted, s0, s1... for states and so on."""
        self.check_children(element, ("ValueEnum", "NumValues"))
        if len(element) != 1:
            raise self.error(element, f"<{element.tag}> needs one <ValueEnum> or <NumValues>")
        words = self.words(element[0])
        try:
            if element[0].tag == "NumValues":
                if len(words) != 1 or not is_count(words[0]):
                    raise PomdpError(f"{quoted(' '.join(words))} is not a number of values")
                check_count(kind, to_count(words[0]))
                return [f"{kind[0]}{index}" for index in range(int(words[0]))]
            if "*" in words or "-" in words:
                raise PomdpError("`*` and `-` stand for every value and cannot name one")
            Names(kind, words)
        except PomdpError as error:
            raise self.error(element[0], error) from None
        return words

    def factor(
        self, element: Element, children: Mapping[str, Variable], parents: Mapping[str, Variable]
    ) -> Factor:
        """A <CondProb> or <Func>, given the variables that may stand in it."""
        self.check_children(element, ("Var", "Parent", "Parameter"))
        own = self._variables(self.only(element, "Var"), children)
        given = self._variables(self.only(element, "Parent"), parents)
        is_reward = element.tag == "Func"
        axes = given if is_reward else given + own
        if not own or len(set(axes)) < len(axes) or len(axes) > _MOST_AXES:
            message = f"a table needs a variable, and up to {_MOST_AXES} in all, none of them twice"
            raise self.error(element, message)
        parameter = self.only(element, "Parameter")
        if parameter.get("type", "TBL").strip().upper() != "TBL":
            message = f'only tables (type="TBL") are read, not {quoted(parameter.get("type"))}'
            raise self.error(parameter, message)
        self.check_children(parameter, ("Entry",))
        try:
            cells = Overrides(own[0].name, tuple(len(axis.values) for axis in axes) or (1,))
        except PomdpError as error:
            raise self.error(element, error) from None
        factor = Factor(given, () if is_reward else own, cells, element)
        indices = [Indices(axis.values) for axis in axes]
        numbers = Numbers(are_probabilities=not is_reward)
        table = "ValueTable" if is_reward else "ProbTable"
        for entry in parameter:
            self.check_children(entry, ("Instance", table))
            instance, words = (self.words(self.only(entry, tag)) for tag in ("Instance", table))
            try:
                _write(factor, indices, numbers, instance, words)
            except PomdpError as error:
                where = f"the table of {own[0].name} at {quoted(' '.join(instance))}"
                raise self.error(entry, f"{where}: {error}") from None
        return factor

    def _variables(self, element: Element, known: Mapping[str, Variable]) -> tuple[Variable, ...]:
        names = [word for word in self.words(element) if word.lower() != "null"]
        for name in names:
            if name not in known:
                choices = suggestion(name, known) or f"; it may hold {', '.join(known)}"
                message = f"{quoted(name)} cannot stand in this <{element.tag}>{choices}"
                raise self.error(element, message)
        return tuple(known[name] for name in names)

    def _place(self, line: int) -> str:
        return f"{self.source}, line {line + self._skipped_lines}"


def _write(
    factor: Factor, axes: list[Indices], numbers: Numbers, instance: list[str], words: list[str]
) -> None:
    """Apply one entry: `*` repeats a number over a variable, and `-` lists one for each value."""
    if len(instance) != len(axes):
        raise PomdpError(f"{len(axes)} values are needed, one for each variable")
    cells = factor.cells
    pairs = zip(axes, instance, strict=True)
    cell: list[Any] = [ANY if word == "-" else axis[word] for axis, word in pairs] or [ANY]
    listed = [axis for axis, word in enumerate(instance) if word == "-"]
    shape = [cells.shape[axis] for axis in listed]
    keyword = words[0].lower() if len(words) == 1 and factor.children else ""
    if keyword == "uniform":
        cells.write(cell, 1 / math.prod(len(child.values) for child in factor.children), 0)
        return
    places: tuple[IntArray, ...]
    if keyword == "identity":
        if len(shape) != 2 or shape[0] != shape[1]:
            raise PomdpError("`identity` needs `-` for two variables of the same size")
        places, values = (np.arange(shape[0]),) * 2, np.ones(shape[0])
    elif len(words) != math.prod(shape):
        raise PomdpError(f"there are {len(words)} numbers, but {math.prod(shape)} are needed")
    elif not listed:
        cells.write(cell, numbers[words[0]], 0)
        return
    else:
        table = numbers.array(words).reshape(shape)
        places, values = np.nonzero(table), table[table != 0]
    cells.write(cell, 0.0, 0)
    for axis, place in zip(listed, places, strict=True):
        cell[axis] = place
    cells.write_many(cell, values, 0)
