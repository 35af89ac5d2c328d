"""Play a strategy: reveal what chance and the adversary did, and ask what to choose."""

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.strategies.strategy import NONE, Strategy


class Cursor:
    """One play of a strategy. Variables go by their names, or by their place if there are none."""

    def __init__(self, formula: Formula, strategy: Strategy) -> None:
        self._formula = formula
        self._strategy = strategy
        self._names = formula.names or range(formula.n_variables)
        self._places = {name: place for place, name in enumerate(self._names)}
        self._values: dict[int, int] = {}
        self._waiting: dict[int, set[int]] = {}  # branch nodes, by their unrevealed variable
        self._follow([strategy.root])

    def reveal(self, variable: int | str, value: int) -> None:
        """Give a random or universal variable its value."""
        place = self._place(variable)
        if self._formula.quantifiers[place] == Quantifier.EXISTS:
            raise FormulaError(f"variable {variable!r} is existential: ask for its `choice`")
        if place in self._values:
            raise FormulaError(f"variable {variable!r} is already revealed")
        if value not in range(self._formula.sizes[place]):
            raise FormulaError(f"variable {variable!r} has no value {value!r}")
        self._values[place] = int(value)
        self._follow(list(self._waiting.pop(place, ())))

    def choice(self, variable: int | str) -> int:
        """The value of an existential variable, once what it depends on is revealed."""
        place = self._place(variable)
        if self._formula.quantifiers[place] != Quantifier.EXISTS:
            raise FormulaError(f"variable {variable!r} is not existential: `reveal` its value")
        if place not in self._values and (first := min(self._waiting, default=place)) < place:
            raise FormulaError(f"reveal {self._names[first]!r} before choosing {variable!r}")
        return self._values.get(place, 0)

    def _place(self, variable: int | str) -> int:
        if variable not in self._places:
            raise FormulaError(f"the formula has no variable {variable!r}")
        return self._places[variable]

    def _follow(self, nodes: list[int]) -> None:
        seen = {NONE}
        while nodes:
            if (node := nodes.pop()) in seen:
                continue
            seen.add(node)
            place, value = int(self._strategy.variables[node]), int(self._strategy.values[node])
            children = self._strategy.children_of(node).tolist()
            if place == NONE:
                nodes += children
            elif value != NONE:
                self._values[place] = value
                nodes += children
            elif place in self._values:
                nodes.append(children[self._values[place]])
            else:
                self._waiting.setdefault(place, set()).add(node)
