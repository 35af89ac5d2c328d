"""Recursion that is as deep as a formula has variables, and that stops when the run does.

A recursive method is written as a generator: `answer = yield self.method(...)` is a call.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from typing import Any, TypeVar

Answer = TypeVar("Answer")
Item = TypeVar("Item")
Call = Generator[Any, Any, Answer]
_STRIDE = 1024  # items between two looks at the limits


class StoppedError(Exception):
    """A limit was reached, or the question was answered, in the middle of a search."""


def unwind(call: Call[Answer], should_stop: Callable[[], bool]) -> Answer:
    """Run a call to its end, asking `should_stop` before each call that it makes."""
    stack: list[Call[Any]] = [call]
    answer: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(answer))
        except StopIteration as finished:
            stack.pop()
            answer = finished.value
        else:
            answer = None
            if should_stop():
                raise StoppedError
    return answer


def watched(items: Iterable[Item], should_stop: Callable[[], bool]) -> Iterable[Item]:
    """The same items, for a loop as long as a formula: it raises StoppedError if the run stops."""
    if isinstance(items, Sized) and len(items) < _STRIDE:
        return items
    return _watching(items, should_stop)


def _watching(items: Iterable[Item], should_stop: Callable[[], bool]) -> Iterator[Item]:
    for count, item in enumerate(items, 1):
        if count % _STRIDE == 0 and should_stop():
            raise StoppedError
        yield item
