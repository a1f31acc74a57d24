"""Running a service's endless jobs side by side."""

import asyncio
from collections.abc import Coroutine


async def run_until(stopping: asyncio.Event, *jobs: Coroutine[object, object, object]) -> None:
    """Run the jobs until the event is set or one of them ends, and raise what that one raised."""
    tasks = [asyncio.create_task(job) for job in (*jobs, stopping.wait())]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()
