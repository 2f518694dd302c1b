"""Prints the public names of the package v4l2d: its modules, `__all__`, the members of classes, and parameters."""

import enum
import inspect
import pkgutil
import re
from collections.abc import Iterator

import v4l2d
import v4l2d.pytest_plugin


def is_ours(value: object) -> bool:
    return getattr(value, "__module__", "").split(".")[0] == "v4l2d"


def parameters(path: str, function: object) -> Iterator[str]:
    """`f(name=)` may be given by keyword, and `f(0: name)` by position. A `?` marks what may be left out."""
    given = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for index, each in enumerate(given):
        forms = []
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            forms.append(f"{each.name}=")
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.POSITIONAL_ONLY):
            forms.append(f"{index}: {each.name}")
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            forms.append("*" if each.kind == each.VAR_POSITIONAL else "**")
        if each.default is not each.empty:
            forms.append(f"{each.name}?")
        yield from (f"{path}({form})" for form in forms)


def takes_internals(function: object) -> bool:
    """Whether it takes an object of a class that is not exported, so that only the package can call it."""
    types = inspect.get_annotations(function).values()
    return any(inspect.isclass(each) and is_ours(each) and each.__name__ not in v4l2d.__all__ for each in types)


def members(path: str, cls: type) -> Iterator[str]:
    if issubclass(cls, enum.Enum):
        yield from (f"{path}.{name}" for name in cls.__members__)
        return
    for base in cls.__mro__[1:]:
        if base is not object and not base.__name__.startswith("_"):
            yield f"{path} is a {base.__name__}"
    for base in filter(is_ours, cls.__mro__):
        # Attributes exist only on instances, so they are read from the assignments.
        targets = re.findall(r"^ +((?:self\.\w+(?:, )?)+)(?::[^=\n]+)? = ", inspect.getsource(base), re.MULTILINE)
        for name in {*vars(base), *inspect.get_annotations(base), *re.findall(r"self\.(\w+)", " ".join(targets))}:
            value = getattr(cls, name, None)
            is_method = inspect.isroutine(value) and is_ours(value) and not inspect.ismethoddescriptor(value)
            if name == "__init__" and is_method and not takes_internals(value):
                yield from parameters(path, value)
            elif name.startswith("__") and name != "__init__" and is_method:
                yield f"{path}.{name}"
            elif not name.startswith("_"):
                yield f"{path}.{name}"
                if is_method:
                    yield from parameters(f"{path}.{name}", value)


def names() -> Iterator[str]:
    yield from (each.name for each in pkgutil.walk_packages(v4l2d.__path__, "v4l2d.") if "._" not in each.name)
    for name, value in vars(v4l2d.pytest_plugin).items():
        if is_ours(value) and not inspect.isclass(value) and not name.startswith("_"):
            yield f"v4l2d.pytest_plugin.{name}"
    for name in v4l2d.__all__:
        path, value = f"v4l2d.{name}", getattr(v4l2d, name)
        yield path
        if inspect.isclass(value):
            yield from members(path, value)
        elif inspect.isfunction(value):
            yield from parameters(path, value)


print(*names(), sep="\n")
