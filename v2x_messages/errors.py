"""Errors that are the input's fault, not the program's."""

from pydantic import ValidationError


class InputError(ValueError):
    """A file, option or model cannot be used. The message is one line, fit to show a user."""


class Rejected(InputError):
    """One message is refused. `reason` comes from a small fixed set, so it can label a counter."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


def first_problem(error: ValidationError) -> str:
    """Name the first bad field and what is wrong with it, without echoing its value."""
    problem = error.errors(include_url=False, include_input=False)[0]
    field = ".".join(str(part) for part in problem["loc"])
    message = problem["msg"].removeprefix("Value error, ")
    return f"{field}: {message}" if field else message
