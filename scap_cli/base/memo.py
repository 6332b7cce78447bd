"""Results that an object computes once."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., object])


def once(method: Method) -> Method:
    """Keep a method's result for each of its arguments, for as long as the object lives.

    A thread waits for another that computes the same result, and for no other. In Python 3.11
    ``functools.cached_property`` has one lock for all objects, which would stop the threads.
    """

    @wraps(method)
    def kept(self: object, *arguments: object) -> object:
        entries = vars(self).setdefault(f"_results_of_{method.__name__}", {})
        lock, result = entries.setdefault(arguments, (threading.Lock(), []))
        with lock:
            if not result:
                result.append(method(self, *arguments))
        return result[0]

    return cast(Method, kept)
