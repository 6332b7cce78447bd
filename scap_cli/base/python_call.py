"""Calling a Python function from a kernel that holds the GIL.

Numba's ``objmode`` cannot call a function that is chosen at run time. A ctypes callback can, but
it prints an exception and goes on, which would also swallow Ctrl-C.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.extending import intrinsic


def _call_python(
    _: object, address: object, first: object, second: object, third: object, fourth: object
) -> tuple[object, Callable[..., ir.Value]]:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: object, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        api = context.get_python_api(builder)
        numbers = [api.long_from_longlong(value) for value in arguments[1:]]
        result = api.call_function_objargs(builder.inttoptr(arguments[0], api.pyobj), numbers)
        for number in numbers:
            api.decref(number)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)
        value = api.long_as_longlong(result)
        api.decref(result)
        return value

    return types.int64(types.uintp, *[types.int64] * 4), generate


if TYPE_CHECKING:

    def call_python(address: int, first: int, second: int, third: int, fourth: int) -> int:
        """Call the function whose ``id`` is ``address``. It must be alive, and return an int.

        An exception ends the kernel, and reaches its caller.
        """

else:
    call_python = intrinsic(_call_python)
