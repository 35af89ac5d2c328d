"""Recursion that is as deep as a formula has variables, and that stops when the run does.

A recursive method is written as a generator: `answer = yield self.method(...)` is a call.
"""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

Answer = TypeVar("Answer")
Call = Generator[Any, Any, Answer]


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
