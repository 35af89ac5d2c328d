"""The value of a formula, read off its decision diagram.

Gates become diagrams over their inputs, and the other innermost existential variables are
quantified away as early as possible (Pan and Vardi 2004). With the remaining variables in prefix
order, one pass over the diagram takes the maxima, means and minima (Lee, Wang and Jiang 2017).
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable
from decimal import Decimal

from ssat_backend.diagrams.circuit import Circuit, find_circuit
from ssat_backend.diagrams.manager import FALSE, TRUE, Manager, TooManyNodesError
from ssat_backend.formulas.binary_encoding import to_boolean
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.preprocessing.store import Clause
from ssat_backend.solving.result import WIDE
from ssat_backend.solving.turns import Working

_BYTES_A_NODE = 100  # with its share of the tables, while they grow
_MOST_NODES = 2**23  # more would take over a second to collect
_SMALLEST_PROBABILITY = 1e-280  # far enough from underflow to have all its digits
_ANYWHERE = -1  # the block of a variable that is quantified away


def value_by_diagrams(
    formula: Formula, n_bytes: float, statistics: Counter[str]
) -> Working[Decimal | None]:
    """The value, or None if the diagrams outgrow `n_bytes` or the probability underflows."""
    formula = to_boolean(formula)
    if (compiled := (yield from _compile(formula, n_bytes, statistics))) is None:
        return None
    compiler, root = compiled
    quantifiers, weights = formula.quantifiers.tolist(), formula.weights.tolist()
    kinds = [(quantifiers[v - 1], weights[2 * v - 2], weights[2 * v - 1]) for v in compiler.inputs]
    probability = compiler.manager.kernel.value(root, kinds)
    if 0 < probability < _SMALLEST_PROBABILITY:
        return None
    return WIDE.multiply(formula.scale, Decimal(min(probability, 1.0)))


def count_by_diagrams(
    formula: Formula, n_bytes: float, statistics: Counter[str]
) -> Working[int | None]:
    """How many assignments to the random variables of a Boolean formula extend to a model.

    Those variables must come first. None means that the diagrams outgrew `n_bytes`.
    """
    if (compiled := (yield from _compile(formula, n_bytes, statistics))) is None:
        return None
    compiler, root = compiled
    n_random = int((formula.quantifiers == Quantifier.RANDOM).sum())
    counts, pending = {FALSE: 0, TRUE: 2**n_random}, [root]
    while pending:
        halves = compiler.manager.kernel.halves(pending[-1])
        if missing := [half for half in halves if half not in counts]:
            pending += missing
        else:
            counts[pending.pop()] = (counts[halves[0]] + counts[halves[1]]) // 2
        if len(counts) * (_BYTES_A_NODE + n_random // 8) > n_bytes:
            return None
        yield 2
    return counts[root]


def _compile(
    formula: Formula, n_bytes: float, statistics: Counter[str]
) -> Working[tuple["_Compiler", int] | None]:
    circuit = yield from find_circuit(formula)
    statistics["diagram_gates"] = len(circuit.gates)
    compiler = _Compiler(formula, circuit, min(_MOST_NODES, int(n_bytes / _BYTES_A_NODE)))
    try:
        return compiler, (yield from compiler.compile())
    except (TooManyNodesError, MemoryError):
        return None
    finally:
        statistics["diagram_nodes"] = max(compiler.manager.peak, compiler.manager.kernel.size)


class _Compiler:
    def __init__(self, formula: Formula, circuit: Circuit, most_nodes: int) -> None:
        self._circuit = circuit
        self._outputs = {abs(literal): literal for literal in circuit.gates}
        self._reads = {abs(literal): _variables(body) for literal, body in circuit.gates.items()}
        self._visits = self._depth_first()
        levels = formula.levels.tolist()
        last = levels[circuit.n_outer - 1] if circuit.n_outer else 0
        self.inputs = [variable for variable in self._visits if variable not in self._outputs]
        self.inputs.sort(key=lambda variable: min(levels[variable - 1], last))
        self.manager = Manager(
            [levels[v - 1] if v <= circuit.n_outer else _ANYWHERE for v in self.inputs], most_nodes
        )
        self._places = {variable: place for place, variable in enumerate(self.inputs)}
        self._edges = {v: self.manager.kernel.variable(place) for v, place in self._places.items()}
        self._factors: dict[int, int] = {}  # what is still to be conjoined, by number
        self.manager.kept += [self._edges.values(), self._factors.values()]

    def compile(self) -> Working[int]:
        """The diagram of the formula, over the inputs before the innermost existential block."""
        constraints = self._circuit.constraints
        readers = Counter(x for v in self._visits for x in self._reads.get(v, ()))
        readers.update(abs(literal) for clause in constraints for literal in clause)
        supports = {v: {v} for v in self.inputs}
        for variable in self._visits:
            if variable in self._outputs:
                yield from self._build_gate(variable)
                reads = self._reads[variable]
                supports[variable] = set().union(*(supports[x] for x in reads))
                yield 5 + len(supports[variable]) // 20
                for source in reads:
                    readers[source] -= 1
                    if not readers[source]:
                        del self._edges[source], supports[source]
        scopes = {}
        for number, clause in enumerate(constraints):
            self._factors[number] = yield from self._disjoin(clause)
            scopes[number] = set().union(*(supports[abs(literal)] for literal in clause))
        self._edges.clear()
        yield from self._eliminate(scopes)
        return (yield from self._conjoin_factors(list(scopes), scopes, []))

    def _depth_first(self) -> list[int]:
        """The variables that matter, each after its inputs, and the deepest inputs first.

        This keeps together what meets in a gate (Malik, Wang, Brayton, Sangiovanni 1988).
        """
        depths: dict[int, int] = defaultdict(int)
        for variable, reads in self._reads.items():
            depths[variable] = 1 + max((depths[x] for x in reads), default=0)

        def deepest_last(variables: Iterable[int]) -> list[int]:
            return sorted(variables, key=lambda variable: (depths[variable], -variable))

        stack = deepest_last(_variables(self._circuit.constraints))
        visits: dict[int, None] = {}
        while stack:
            unseen = [x for x in self._reads.get(stack[-1], ()) if x not in visits]
            if unseen:
                stack += deepest_last(unseen)
            else:
                visits[stack.pop()] = None
        return list(visits)

    def _build_gate(self, variable: int) -> Working[None]:
        literal = self._outputs[variable]
        parts: list[int] = []
        self.manager.kept.append(parts)
        for clause in self._circuit.gates[literal]:
            parts.append((yield from self._disjoin(clause)))
        self._edges[variable] = (yield from self.manager.conjoin(parts)) ^ (literal < 0)
        self.manager.kept.pop()

    def _disjoin(self, clause: Clause) -> Working[int]:
        # The deepest variables come last, and so are joined first: each step then adds one node.
        literals = sorted(clause, key=lambda x: (self._places.get(abs(x), -1), x))
        denials = [self._edges[abs(literal)] ^ (literal > 0) for literal in literals]
        return (denials[0] if len(denials) == 1 else (yield from self.manager.conjoin(denials))) ^ 1

    def _eliminate(self, scopes: dict[int, set[int]]) -> Working[None]:
        """Quantify the innermost variables, each time the one that meets the fewest others."""
        buckets: dict[int, set[int]] = defaultdict(set)  # [variable]: the factors that hold it
        for number, scope in scopes.items():
            for variable in scope:
                if variable > self._circuit.n_outer:
                    buckets[variable].add(number)

        def neighbours(variable: int) -> set[int]:
            return set().union(*(scopes[number] for number in buckets[variable]))

        queue = sorted((len(neighbours(variable)), variable) for variable in buckets)
        while queue:
            degree, variable = heapq.heappop(queue)
            if variable not in buckets:
                continue
            scope, numbers = neighbours(variable), set(buckets[variable])
            yield 3 + len(numbers) + len(scope) // 4
            if len(scope) > degree:
                heapq.heappush(queue, (len(scope), variable))
                continue
            gone = [x for x in scope if x in buckets and buckets[x] <= numbers]
            merged = min(numbers)
            self._factors[merged] = yield from self._conjoin_factors(sorted(numbers), scopes, gone)
            if self._factors[merged] == FALSE:
                scopes.clear()
                scopes[merged] = set()
                return
            scopes[merged] = scope.difference(gone)
            for other in gone:
                del buckets[other]
            for other in scopes[merged] & buckets.keys():
                buckets[other] = buckets[other] - numbers | {merged}

    def _conjoin_factors(
        self, numbers: list[int], scopes: dict[int, set[int]], gone: list[int]
    ) -> Working[int]:
        """Take these factors out and join them, those low in the order first."""
        numbers.sort(key=lambda n: min(map(self._places.__getitem__, scopes.pop(n)), default=0))
        edges = [self._factors.pop(number) for number in numbers]
        return self.manager.conjoin(edges, [self._places[variable] for variable in gone])


def _variables(clauses: Iterable[Clause]) -> set[int]:
    return {abs(literal) for clause in clauses for literal in clause}
