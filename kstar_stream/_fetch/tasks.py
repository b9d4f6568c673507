"""The tasks that a stream owns."""

from collections.abc import Awaitable, Callable
from typing import Any

import anyio
from anyio.abc import TaskGroup

SECONDS_BETWEEN_YIELDS = 0.002


class Tasks:
    """A task group that cancels its tasks on leaving, and can be entered again.

    An exception in its block passes through bare. Each task has a cancel scope of its own, so the
    host task is never cancelled from here and cannot mistake a caller's cancellation for ours.
    """

    def __init__(self) -> None:
        self._group: TaskGroup | None = None
        self._scopes: set[anyio.CancelScope] = set()
        self.is_open = False

    async def __aenter__(self) -> None:
        self._group = await anyio.create_task_group().__aenter__()
        self.is_open = True

    async def __aexit__(self, *exc_info: object) -> None:
        assert self._group is not None
        self.cancel()
        await self._group.__aexit__(None, None, None)

    def start(self, function: Callable[..., Awaitable[None]], *arguments: Any) -> None:
        """Run `function(scope, *arguments)`, inside `scope`."""
        assert self._group is not None
        scope = anyio.CancelScope()
        self._scopes.add(scope)
        self._group.start_soon(self._run, scope, function, arguments)

    def cancel(self) -> None:
        self.is_open = False
        for scope in self._scopes:
            scope.cancel()

    async def _run(
        self, scope: anyio.CancelScope, function: Callable[..., Awaitable[None]], arguments: Any
    ) -> None:
        try:
            with scope:
                await function(scope, *arguments)
        finally:
            self._scopes.remove(scope)
