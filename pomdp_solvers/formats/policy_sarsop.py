"""SARSOP's policy XML (Kurniawati, Hsu and Lee 2008).

For a POMDPX model, a vector spans the hidden variables only and `obsValue` gives the value of the
fully observed ones. Our flat states vary those slowest, so each vector covers one block of states.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.policy_vectors import as_vectors, parse_index, parse_numbers, vector_text
from pomdp_solvers.model.names import quoted
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.checks import InvalidPolicyError
from pomdp_solvers.policies.policy import Policy, VectorPolicy

_MOST_VALUES = 2**28  # 2 GB, once the vectors span all the states


def xml_lines(policy: Policy, model: POMDP) -> Iterator[str]:
    policy = as_vectors(policy, model)
    vectors, actions = policy.vectors[-1], policy.actions[-1]
    yield '<?xml version="1.0" encoding="ISO-8859-1"?>\n'
    yield '<Policy version="0.1" type="value" model="unnamed">\n'
    yield (
        f'<AlphaVector vectorLength="{model.n_states}" numObsValue="1" '
        f'numVectors="{len(vectors)}">\n'
    )
    for action, vector in zip(actions, vectors, strict=True):
        yield f'<Vector action="{action}" obsValue="0">{vector_text(vector)} </Vector>\n'
    yield "</AlphaVector> </Policy>\n"


def parse_xml(text: str, model: POMDP) -> VectorPolicy:
    holder = _vector_list(text)
    length, n_blocks = _attribute(holder, "vectorLength"), _attribute(holder, "numObsValue")
    if length * n_blocks != model.n_states:
        raise InvalidPolicyError(
            f"the policy is for another model: that had {length * n_blocks} states, "
            f"this has {model.n_states}"
        )
    if "numVectors" in holder.attrib and _attribute(holder, "numVectors") != len(holder):
        raise PomdpError(f"numVectors is {holder.get('numVectors')}, but {len(holder)} follow")
    if len(holder) == 0:
        raise PomdpError("the file holds no vector")
    if len(holder) * model.n_states > _MOST_VALUES:
        raise PomdpError(
            f"{len(holder):,} vectors over {model.n_states:,} states are more than the limit of "
            f"{_MOST_VALUES:,} numbers"
        )
    actions, blocks, parts = [], [], []
    for number, element in enumerate(holder, 1):
        try:
            parts.append(_values(element, length))
            actions.append(_attribute(element, "action", model.n_actions))
            blocks.append(_attribute(element, "obsValue", n_blocks))
        except PomdpError as error:
            raise PomdpError(f"vector {number}: {error}") from None
    # Outside its block a vector is worse than any other, so it is never chosen there.
    values = np.array(parts)
    vectors = np.full((len(parts), n_blocks, length), -2 * np.abs(values).max() - 1)
    vectors[np.arange(len(parts)), blocks] = values
    return VectorPolicy((vectors.reshape(len(parts), -1),), (np.array(actions),))


def _vector_list(text: str) -> Element:
    try:
        root = fromstring(text)
    except ParseError as error:
        raise PomdpError(f"damaged XML ({error})") from None
    except DefusedXmlException:
        raise PomdpError("XML entities are refused") from None
    if root.tag != "Policy" or len(root) != 1 or root[0].tag != "AlphaVector":
        raise PomdpError("not a SARSOP policy: expected a <Policy> that holds one <AlphaVector>")
    return root[0]


def _attribute(element: Element, name: str, count: int | None = None) -> int:
    if name not in element.attrib:
        raise PomdpError(f"<{element.tag}> lacks the attribute {name}")
    return parse_index(element.attrib[name], name, count)


def _values(element: Element, length: int) -> FloatArray:
    if element.tag == "Vector":
        words = "".join(element.itertext()).split()
        if len(words) != length:
            raise PomdpError(f"{len(words)} numbers, but vectorLength is {length}")
        return parse_numbers(words)
    if element.tag != "SparseVector":
        raise PomdpError(f"expected <Vector> or <SparseVector>, not {quoted(element.tag)}")
    entries = [(entry.text or "").split() if entry.tag == "Entry" else [] for entry in element]
    if any(len(entry) != 2 for entry in entries) or (element.text or "").strip():
        raise PomdpError("a <SparseVector> holds only items <Entry>index value</Entry>")
    indices = [parse_index(index, "index", length) for index, _ in entries]
    if len(set(indices)) < len(indices):
        raise PomdpError("an index is given twice")
    vector = np.zeros(length)
    vector[indices] = parse_numbers([value for _, value in entries])
    return vector
