"""A file of monthly prices: servers, sites, the origin's egress and transit."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from scap_cli.base import limits
from scap_cli.base.amounts import UNITS, split_rate
from scap_cli.base.settings import TableFile
from scap_cli.errors import InputError, quote, suggest
from scap_cli.io.document import parse
from scap_cli.io.memory import shown
from scap_cli.io.money import Quantity, currency_of, is_in, read_amount, split_money
from scap_cli.io.text import read_text
from scap_cli.model.prices import PriceList, ServerType

_KEYS = ("currency", "servers", "site", "egress", "transit")
_SERVER_KEYS = ("name", "storage", "throughput", "monthly", "price", "months")
_PRICED: dict[str, Quantity] = {"site": None, "egress": "bytes", "transit": "rate"}
_PRICED |= {"monthly": None, "price": None}
_STORAGE = re.compile(r"(?:([1-9][0-9]{0,5})\s*[x\u00d7]\s*)?(.*?)\s*([A-Za-z]+)")


def read_prices(file: TableFile) -> PriceList:
    return _Reader(file).price_list()


def _text(value: object) -> str:
    return str(getattr(value, "text", value))


class _Reader:
    """``_values`` has each value that is given, by its dotted key."""

    def __init__(self, file: TableFile) -> None:
        self._source, self._decimal = shown(file.path), file.decimal
        document = parse(read_text(file.path, file.encoding, limits.CONFIG), self._source)
        self._places, self._values = document.places, dict[str, str]()
        self._flatten(document.data, "", _KEYS)
        self._currency = self._one_currency()

    @contextmanager
    def _at(self, key: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            place = self._places.get(key) or self._places.get(key.rpartition(".")[0])
            raise InputError(str(error), place or self._source, key.rpartition(".")[2]) from None

    def _flatten(self, data: object, prefix: str, known: tuple[str, ...]) -> None:
        with self._at(prefix.rstrip(".")):
            if not isinstance(data, Mapping):
                example = (
                    "{name: small, storage: 4TB, monthly: 180}" if prefix else "egress: 0.05/GB"
                )
                raise ValueError(f"these are no keys with values. Write {example}, say.")
        for written, value in data.items():
            name = written.lower()
            with self._at(f"{prefix}{written}"):
                if value is None and name[:1].isdigit():
                    raise ValueError("a comma has ended the value. Put it in quotation marks.")
                if name not in known:
                    raise ValueError(f"unknown key. {suggest(name, known)}")
                if (key := f"{prefix}{name}") in self._values:
                    raise ValueError("the key is given twice. Keep one.")
                self._places[key] = self._places.get(f"{prefix}{written}", self._source)
                if name == "servers":
                    self._flatten_servers(value)
                elif isinstance(value, list | dict):
                    raise ValueError("there is one value here. Keep one.")
                elif value is not None:
                    self._values[key] = _text(value)

    def _flatten_servers(self, listed: object) -> None:
        if not isinstance(listed := [] if listed is None else listed, list):
            raise ValueError("this is not a list. Begin each server with a dash.")
        limits.SERVER_TYPES.check(len(listed), self._places["servers"])
        for number, server in enumerate(listed):
            self._flatten(server, f"servers.{number}.", _SERVER_KEYS)
            self._values.setdefault(f"servers.{number}.name", f"server {number + 1}")

    def _one_currency(self) -> str:
        currency = self._values.get("currency", "")
        currency = currency_of(currency.upper() if len(currency) == 3 else currency)
        for key, text in self._values.items():
            if (name := key.rpartition(".")[2]) in _PRICED and text != "0":
                with self._at(key):
                    if own := split_money(text, _PRICED[name]).currency:
                        currency = currency or currency_of(own)
                        if not is_in(currency, own):
                            message = f"{quote(text)} is not in {quote(currency)}."
                            raise ValueError(f"{message} Give all prices in one currency.")
        return currency

    def _number(self, digits: str) -> float:
        return read_amount(digits, self._currency, self._decimal)

    def _price(self, key: str) -> float:
        name = key.rpartition(".")[2]
        with self._at(key):
            if self._values.get(key, "0") == "0":
                return 0.0
            if name == "transit" and not re.search(r"/|\bper\b", self._values[key]):
                raise ValueError("this has no unit. Write 0.40/Mbps, say.")
            money = split_money(self._values[key], _PRICED[name])
            return self._number(money.digits) / money.per

    def price_list(self) -> PriceList:
        servers: dict[str, ServerType] = {}
        for key, name in self._values.items():
            if key.endswith(".name"):
                with self._at(key):
                    if name in (*servers, *_PRICED.keys() & _KEYS):
                        raise ValueError(f"{quote(name)} is in the bill already. Use another name.")
                servers[name] = self._server(key.removesuffix("name"))
        traffic = map(self._price, ("site", "egress", "transit"))
        return PriceList(self._currency, tuple(servers.values()), *traffic)

    def _server(self, prefix: str) -> ServerType:
        given = {name: self._values.get(prefix + name, "") for name in _SERVER_KEYS}
        with self._at(f"{prefix}storage"):
            match = _STORAGE.fullmatch(given["storage"])
            if not (match and match[3].lower() in UNITS):
                raise ValueError("a server needs its storage, with a unit. Write 4TB, say.")
            amount = self._number(match[2])
            if (storage := int(match[1] or 1) * round(amount * UNITS[match[3].lower()])) < 1:
                raise ValueError("this holds nothing. Write 4TB, say.")
        with self._at(f"{prefix}throughput"):
            digits, unit = split_rate(given["throughput"] or "1")
            throughput = self._number(digits) * unit if given["throughput"] else float("inf")
            if not throughput:
                raise ValueError("0 carries nothing. Give a rate, or leave it out for no limit.")
        with self._at(f"{prefix}monthly"):
            if not (given["monthly"] or given["price"]):
                raise ValueError("the server has no price. Give monthly, or price and months.")
        with self._at(f"{prefix}months"):
            months = self._number(given["months"] or "0")
            if bool(months) != bool(given["price"]):
                raise ValueError("a purchase price is spread over months. Give both, or neither.")
        price = self._price(f"{prefix}price")
        written_off = price / (months or 1)
        monthly = self._price(f"{prefix}monthly") + written_off
        return ServerType(given["name"], float(storage), throughput, monthly, price, written_off)
