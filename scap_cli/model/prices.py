"""What servers and traffic cost. A month has 30 days."""

from typing import NamedTuple

from scap_cli.base.amounts import DAY

MONTH = 30.0 * DAY


class ServerType(NamedTuple):
    """``storage`` is in bytes and ``throughput`` in bits a second, which may be infinite.

    ``monthly`` includes ``written_off``, which is the purchase ``price`` spread over its months.
    """

    name: str
    storage: float
    throughput: float
    monthly: float
    price: float = 0.0
    written_off: float = 0.0


class PriceList(NamedTuple):
    """``site`` is for a month, ``egress`` for a byte, and ``transit`` for a bit/s and a month."""

    currency: str = ""
    servers: tuple[ServerType, ...] = ()
    site: float = 0.0
    egress: float = 0.0
    transit: float = 0.0
