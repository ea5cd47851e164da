"""Declaring flags, and naming them in errors."""

import argparse
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputError
from .values import listed, numbers


class Repeated(argparse.Action):
    """A flag that gives a list, with an item for each time that it is typed."""

    def __call__(self, _: argparse.ArgumentParser, args: argparse.Namespace, value: Any, __: str | None = None) -> None:
        setattr(args, self.dest, [*(getattr(args, self.dest, None) or ()), value])


class Group:
    """Adds flags under one heading. Those named in `lists` take comma-separated lists, and always give a list."""

    def __init__(self, parser: argparse.ArgumentParser, title: str, lists: Collection[str] = ()) -> None:
        self.add_argument = parser.add_argument_group(title).add_argument
        self._lists = lists

    def __call__(self, flag: str, metavar: str, kind: Any, text: str, default: Any = None, **more: Any) -> None:
        if default is not None:
            text = f"{text} (default {default})"
        if flag in self._lists:
            kind, metavar, default = listed(kind), f"{metavar},...", [None] if default is None else default
        self.add_argument(flag, metavar=metavar, type=kind, help=text, default=default, **more)

    def several(self, flag: str, form: str, text: str, **more: Any) -> None:
        """A flag that takes as many numbers as `form` shows."""
        self(flag, form, numbers(form), text, **more)

    def switch(self, flag: str, text: str) -> None:
        self.add_argument(flag, action="store_true", help=text)


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def given(**settings: Any) -> dict[str, Any]:
    """Those that are not None, so that the others keep the defaults of what is built from them."""
    return {name: value for name, value in settings.items() if value is not None}


@contextmanager
def blaming(option: str) -> Iterator[None]:
    """Put an option's name before the errors of what is built from it."""
    try:
        yield
    except (InputError, argparse.ArgumentTypeError) as error:
        raise InputError(str(error) if option in str(error) else f"{option}: {error}") from error
