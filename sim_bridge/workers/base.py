"""What every kind of workers can do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any

Call = tuple[Any, ...]  # A function's arguments. The first describes the call in an error message.
OnResult = Callable[[int, Any], None]  # A call's index and what it returned.
OnProgress = Callable[[float], None]  # How many calls are done, counting fractions of those that run.


class Workers(ABC):
    """Every call has a new process, as libsumo keeps state from one simulation to the next, and may crash.

    A script that uses workers needs the usual `if __name__ == "__main__"` guard.
    """

    def map[Returned](
        self,
        function: Callable[..., Returned],
        *arguments: Iterable[Any],
        on_result: OnResult = lambda *_: None,
        on_progress: OnProgress = lambda _: None,
    ) -> list[Returned]:
        """Like the built-in `map`. `on_result` hears of each result as it comes, in any order.

        The function must be importable, and its arguments and result must pickle. The first exception ends
        all calls, and is raised here.
        """
        calls, results = list(zip(*arguments, strict=False)), {}

        def keep(index: int, result: Returned) -> None:
            results[index] = result
            on_result(index, result)

        if calls:
            self._run(function, calls, keep, on_progress)
        return [results[index] for index in range(len(calls))]

    @abstractmethod
    def _run(
        self,
        function: Callable[..., Any],
        calls: Sequence[Call],
        on_result: OnResult,
        on_progress: OnProgress,
    ) -> None: ...
