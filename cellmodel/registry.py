"""Finds strategies, solvers, objectives and eviction policies by name, and reads their parameters."""

import hashlib
import importlib
import importlib.metadata
import importlib.util
import inspect
import math
import os
import pkgutil
import sys
import traceback
import typing
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Generic, Literal, TypeVar

from cellmodel.errors import InputError, suggest

Entry = TypeVar("Entry", bound=Callable[..., Any])
Registered = TypeVar("Registered")

PLUGIN_PREFIX = "cellcache_plugin_"  # starts the module name of a user's file

_pinned: ContextVar[dict[str, bytes]] = ContextVar("pinned")


class Registry(Generic[Entry]):
    """The entries of one package. Each lives in the file of its name, which is imported when it is first wanted.

    A user's entry is named as `file.py:Name`, or installed under the entry point group `group`. `guard` is given its
    name and the entry, and returns what is to stand for it.
    """

    def __init__(
        self, kind: str, package: str, group: str, guard: Callable[[str, Any], Any] = lambda _, entry: entry
    ) -> None:
        self.kind, self._package, self._group, self._guard = kind, package, group, guard
        self._entries: dict[str, Any] = {}

    def register(self, name: str) -> Callable[[Registered], Registered]:
        def add(entry: Registered) -> Registered:
            self._entries[name] = entry
            return entry

        return add

    def get(self, name: str) -> Entry:
        if ".py:" in name or name.endswith(".py"):
            return self._guard(name, load_from_file(self.kind, name))
        if name not in self._entries and (module := name.replace("-", "_")) in self._modules():
            importlib.import_module(f"{self._package}.{module}")
        if name not in self._entries and name not in self.names():
            raise InputError(f"There is no {self.kind} {name!r}. {suggest(name, self.names())}")
        if name not in self._entries:
            point = importlib.metadata.entry_points(group=self._group)[name]
            try:
                self._entries[name] = self._guard(name, point.load())
            except Exception as error:
                raise InputError(
                    f"The installed {self.kind} {name!r} ({point.value}) does not load: {type(error).__name__}: {error}"
                ) from error
        return self._entries[name]

    def names(self) -> list[str]:
        """No installed plug-in is loaded for this, so a broken one harms only those who ask for it."""
        for module in self._modules():
            importlib.import_module(f"{self._package}.{module}")
        return sorted({*self._entries, *importlib.metadata.entry_points(group=self._group).names})

    def all(self) -> dict[str, Entry]:
        return {name: self.get(name) for name in self.names()}

    def parse(self, spec: str) -> tuple[Entry, dict[str, Any]]:
        """The entry and the arguments that `name:key=value,...` stands for."""
        name, given = split_spec(spec)
        entry = self.get(name)
        return entry, read_arguments(entry, given, f"The {self.kind} {name!r}")

    def _modules(self) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(importlib.import_module(self._package).__path__)]


def split_spec(spec: str) -> tuple[str, dict[str, str]]:
    head = spec.split("=")[0]
    name_end = head.find(":", head.index(".py:") + 4 if ".py:" in head else 0)
    if name_end < 0:
        return spec.strip(), {}
    given = {}
    for pair in filter(None, spec[name_end + 1 :].split(",")):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or key in given:
            raise InputError(f"Cannot read {pair!r} in {spec!r}. Write name:key=value,key=value with each key once.")
        given[key] = value
    return spec[:name_end].strip(), given


def parameters(entry: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """What users may set: the entry's arguments that have defaults."""
    try:
        signature = inspect.signature(entry, eval_str=True)
    except NameError as error:
        raise InputError(f"A type in {entry.__name__} is unknown: {error}. Import it at the top of its file.") from None
    return {name: p for name, p in signature.parameters.items() if p.default is not inspect.Parameter.empty}


def read_arguments(entry: Callable[..., Any], given: Mapping[str, object], owner: str) -> dict[str, Any]:
    known, arguments = parameters(entry), {}
    for key, value in given.items():
        if key not in known:
            untyped = isinstance(entry, type) and key in vars(entry) and not hasattr(entry.__base__, key)
            cure = f"To make it one, give it a type, as in `{key}: int = 1`." if untyped else suggest(key, known)
            raise InputError(f"{owner} has no parameter {key!r}. {cure}")
        declared = known[key].annotation
        try:
            arguments[key] = _convert(
                value, type(known[key].default) if declared is inspect.Parameter.empty else declared
            )
        except ValueError as error:
            raise InputError(f"{owner} cannot take {key}={value}. {error}") from None
    return arguments


def _convert(value: object, wanted: Any) -> object:
    origin, options = typing.get_origin(wanted), typing.get_args(wanted)
    text = str(value)
    if origin is Annotated:
        return options[1](value)
    if origin in (UnionType, typing.Union):
        return _convert(value, next(option for option in options if option is not NoneType))
    if origin is Literal or wanted is bool:
        choices = {str(option).lower(): option for option in options or (True, False)}
        if text.lower() not in choices:
            raise ValueError(suggest(text, choices))
        return choices[text.lower()]
    if wanted in (int, float):
        try:
            if not math.isnan(number := wanted(text)):
                return number
        except ValueError:
            pass
        raise ValueError("It needs a whole number." if wanted is int else "It needs a number.")
    if wanted in (str, NoneType, Any):
        return text
    if wanted is Path:
        return Path(text)
    raise ValueError("Only a parameter of the type int, float, bool, str, Path or Literal can be set by name.")


@contextmanager
def pinned_files(sources: dict[str, bytes]) -> Iterator[None]:
    """Within it, a user's file is taken from `sources` if it is there, and else read and added to them.

    Files that are pinned already are added too.
    """
    sources |= _pinned.get({}) | sources
    token = _pinned.set(sources)
    try:
        yield
    finally:
        _pinned.reset(token)


def load_from_file(kind: str, spec: str) -> Any:
    """What `file.py:Name` stands for."""
    if ".py:" not in spec:
        raise InputError(f"Name the {kind} within the file too, as in {spec}:Name.")
    file, attribute = spec.rsplit(":", 1)
    path, sources = Path(os.path.expanduser(file)), _pinned.get({})
    try:
        source = sources[file] = sources.get(file) or path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the {kind} file {file}: {error.strerror}.") from None
    name = PLUGIN_PREFIX + hashlib.sha1(source).hexdigest()[:12]
    if name not in sys.modules:
        located = importlib.util.spec_from_file_location(name, path.resolve())
        assert located is not None
        module = sys.modules[name] = importlib.util.module_from_spec(located)
        try:
            exec(compile(source, str(path.resolve()), "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path.resolve())]
            where = f" at line {lines[-1]}" if lines else ""
            cause = f"{type(error).__name__}: {error}"
            if isinstance(error, ModuleNotFoundError) and path.with_name(f"{error.name}.py").exists():
                cause += ". It travels to the workers alone, so merge the two files, or install them as a package."
            raise InputError(f"The {kind} file {file} does not load{where}: {cause}") from error
    members = vars(sys.modules[name])
    defined = [key for key, value in members.items() if callable(value) and getattr(value, "__module__", "") == name]
    if attribute not in defined:
        raise InputError(f"{file} defines no class or function {attribute!r}. {suggest(attribute, defined)}")
    return members[attribute]
