import anyio
import pytest

from kstar_stream.sources._retry import backoff, polling, retry, retry_blocking


def on(backend):
    def run(attempt, pauses, is_transient):
        async def call():
            return attempt()

        return anyio.run(retry, call, pauses, is_transient, backend=backend)

    return run


@pytest.mark.parametrize("run", [retry_blocking, on("asyncio"), on("trio")])
def test_only_transient_failures_are_tried_again_and_only_on_schedule(run):
    def outcome(*results):
        left = list(results)

        def attempt():
            if isinstance(result := left.pop(0), Exception):
                raise result
            return result

        try:
            return run(attempt, (0, 0), lambda error: isinstance(error, OSError)), left
        except Exception as error:
            return str(error), left

    assert outcome(OSError(), OSError(), "ok", "spare") == ("ok", ["spare"])
    assert outcome(OSError(), OSError(), OSError("last"), "spare") == ("last", ["spare"])
    assert outcome(ValueError("fatal"), "spare") == ("fatal", ["spare"])


def test_schedules():
    most = [1, 2, 4, 8, 16, 32, 64, 100, 100]
    assert all(top / 2 <= pause <= top for pause, top in zip(backoff(1, 9), most, strict=True))
    assert list(polling(1, 0)) == []
    assert next(polling(0.5, 60)) == 0.5
