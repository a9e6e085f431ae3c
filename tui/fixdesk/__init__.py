"""A terminal FIX client.

The Python API is the names in `__all__`, as docs/guides/python-api.md describes them.
Every module below this package is internal, and may change in any release.
"""

__version__ = "0.2.0.dev0"

# Each is imported on first use, so that the command starts at once. Types are in __init__.pyi.
_NAMES_BY_MODULE = {
    "api.desk": ("Desk", "open_desk"),
    "api.exchange": ("PracticeExchange", "practice_exchange"),
    "api.statement": ("Fill", "Finding", "Holding", "Order", "Statement"),
    "api.verdicts": ("Case", "Step", "Verdicts", "judge_log"),
    "errors": (
        *("FixdeskError", "InputError", "LinkError"),
        *("NoAnswerError", "RefusedError", "StoppedError"),
    ),
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
